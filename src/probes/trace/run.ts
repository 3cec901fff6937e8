import { createHash } from 'node:crypto';
import { readWallClock } from '../../engine/clock.js';
import { openProber, type Prober, type ProberOptions } from '../../engine/prober.js';
import { errnoOf, GaugeError, interrupted, toFailure, usageError } from '../../errors.js';
import { familyOf, resolveHost, type Route } from '../../net/resolve.js';
import type { OptionValues } from '../../options/table.js';
import {
  createRecord,
  failedRecord,
  type Heading,
  type ResultRecord,
  type Warning,
} from '../../record/record.js';
import { parseTarget } from '../../units/address.js';
import { sleep } from '../../units/sleep.js';
import { milliseconds, monotonicNow, plus, type Monotonic } from '../../units/time.js';
import { routeOf } from '../options.js';
import { openHeading } from '../path-parts.js';
import type { ProbeContext } from '../probe.js';
import { localAddressFor } from '../rtt/knock.js';
import { Flow, SMALL_PAYLOAD } from './flow.js';
import type { traceOptions } from './index.js';
import { findPathMtu } from './mtu.js';
import { Survey, type Hop } from './survey.js';

type Values = OptionValues<typeof traceOptions>;

const TRACE_PORT = 33_434;

/** Above the ports that Linux hands out, and spread so that traces to several hosts run at once. */
function sourcePortFor(address: string): number {
  return 61_000 + (createHash('sha256').update(address).digest().readUInt32BE() % 4536);
}

/** Waits for its port, since another port would be another flow. */
async function openFlowSocket(
  options: ProberOptions,
  deadline: Monotonic,
  signal?: AbortSignal,
): Promise<Prober> {
  const { port } = options.local;
  while (!signal?.aborted) {
    try {
      return openProber(options);
    } catch (error) {
      if (errnoOf(error) === 'EACCES') {
        throw new GaugeError(
          'bind',
          'local',
          `This user may not bind UDP port ${port}. Give another --source-port.`,
        );
      }
      if (errnoOf(error) !== 'EADDRINUSE') throw error;
    }
    if (monotonicNow() > deadline) {
      const message = `UDP port ${port} is in use, perhaps by another trace. Try later, or give a --source-port.`;
      throw new GaugeError('busy', 'local', message);
    }
    await sleep(milliseconds(100), signal);
  }
  throw interrupted();
}

function warningsOf(hops: Hop[], mtu: ResultRecord['mtu'], sought: boolean): Warning[] {
  const missing = (limited: boolean): string =>
    hops
      .filter((hop) => hop.address !== null && hop.lost > 0 && hop.limited === limited)
      .map(({ ttl }) => ttl)
      .join(', ');
  const [limited, open] = [missing(true), missing(false)];
  return [
    limited && {
      code: 'icmp-rate-limit',
      message: `Answers are missing at hop ${limited}, but fewer at a later hop. That points to a limit on ICMP, not to loss on the path.`,
    },
    open && {
      code: 'loss-or-rate-limit',
      message: `Answers are missing at hop ${open}, which may be loss or a limit on ICMP. Try a longer --interval, or measure loss with rtt.`,
    },
    mtu?.steps.some(({ blackHole }) => blackHole) && {
      code: 'mtu-black-hole',
      message: `Packets above ${mtu.bytes} bytes vanish without an ICMP error, which can stall TCP.`,
    },
    sought &&
      !mtu && {
        code: 'mtu-unknown',
        message: 'The destination answered too unevenly to find the path MTU.',
      },
  ].filter((warning) => typeof warning === 'object');
}

async function explore(
  flow: Flow,
  heading: Heading,
  destination: string,
  values: Values,
  { onProgress }: ProbeContext,
): Promise<ResultRecord> {
  const survey = new Survey(
    flow.ask,
    { source: heading.source.address ?? '', destination },
    values,
  );
  let mtu: ResultRecord['mtu'] = null;
  let sought = false;
  let cause: unknown;
  try {
    for (let round = 0; round < values.count; round++) {
      onProgress?.({
        fraction: round / (values.count + 1),
        text: `round ${round + 1} of ${values.count}`,
      });
      await survey.round();
    }
    if (values.mtu && survey.ending.reached) {
      onProgress?.({ fraction: values.count / (values.count + 1), text: 'path MTU' });
      const path = {
        family: familyOf(destination),
        destination,
        hops: survey.hops(),
        timeoutNs: values.timeout,
      };
      mtu = await findPathMtu(flow.ask, path);
      sought = true;
    }
  } catch (error) {
    cause = error;
  }
  heading.end = readWallClock();
  const hops = survey.hops();
  if (hops.length === 0) return failedRecord(heading, cause);
  const warnings = warningsOf(hops, mtu, sought);
  const source = (kernel: boolean) => (kernel ? 'kernel' : 'user');
  return createRecord(heading, {
    ...(cause !== undefined && { status: 'partial', error: toFailure(cause) }),
    ...(warnings.length > 0 && { warnings }),
    hops,
    route: survey.ending,
    mtu,
    ...(hops.some(({ address }) => address) && {
      timestamps: { send: source(flow.kernel.send), receive: source(flow.kernel.receive) },
    }),
  });
}

async function measure(
  heading: Heading,
  route: Route,
  values: Values,
  context: ProbeContext,
): Promise<ResultRecord> {
  const { signal } = context;
  const { name, port = TRACE_PORT } = heading.destination;
  const [address] = await resolveHost(name, route, values.controlTimeout, signal);
  const peer = { address, port };
  Object.assign(heading.destination, peer);
  const local = {
    address: localAddressFor(peer, route),
    port: values.sourcePort ?? sourcePortFor(address),
  };
  Object.assign(heading.source, local);
  const origin = monotonicNow();
  const prober = await openFlowSocket(
    {
      socket: 'udp',
      peer,
      local,
      interface: route.interface,
      tos: values.dscp << 2,
      origin,
      lateLimit: values.maxTime,
      precise: false,
      capacity: 4096,
      bufferBytes: 2 ** 18,
      drainEvery: milliseconds(50),
    },
    plus(origin, Math.min(values.controlTimeout, values.maxTime / 2)),
    signal,
  );
  try {
    heading.start = readWallClock();
    const flow = new Flow(prober, {
      family: familyOf(address),
      origin,
      intervalNs: values.interval,
      timeoutNs: values.timeout,
      maxTimeNs: values.maxTime,
      signal,
    });
    return await explore(flow, heading, address, values, context);
  } finally {
    prober.close();
  }
}

export async function* runTrace(
  host: string | undefined,
  values: Values,
  context: ProbeContext,
): AsyncGenerator<ResultRecord> {
  if (host === undefined) throw usageError('trace needs a HOST.');
  const target = parseTarget(host);
  const route = routeOf(values, target.host);
  const { count, interval: intervalNs, timeout: timeoutNs, maxHops, dscp } = values;
  const parameters = {
    protocol: 'udp',
    count,
    intervalNs,
    timeoutNs,
    maxHops,
    payload: SMALL_PAYLOAD,
    dscp,
  };
  const heading = openHeading('trace', target, route, parameters);
  yield await measure(heading, route, values, context).catch((error: unknown) =>
    failedRecord(heading, error),
  );
}

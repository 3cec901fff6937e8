import { getSystemErrorName } from 'node:util';
import { readWallClock } from '../../engine/clock.js';
import { shakeHands, type HandshakeOutcome } from '../../engine/handshake.js';
import { GaugeError, toFailure, usageError } from '../../errors.js';
import { familyOf, resolveHost, type Route } from '../../net/resolve.js';
import type { OptionValues } from '../../options/table.js';
import { meaningOf } from '../../protocols/icmp.js';
import {
  createRecord,
  failedRecord,
  type Heading,
  type ResultRecord,
} from '../../record/record.js';
import { addressFromBytes, parseTarget } from '../../units/address.js';
import { routeOf } from '../options.js';
import { openHeading } from '../path-parts.js';
import type { ProbeContext } from '../probe.js';
import { localAddressFor } from '../rtt/knock.js';
import type { portOptions } from './index.js';

type Values = OptionValues<typeof portOptions>;
type Finding = NonNullable<ResultRecord['port']>;

const BLANK = { reportedBy: null, connectNs: null, retransmits: 0 };

const BY_ERRNO: Partial<Record<string, Pick<Finding, 'state' | 'reason'>>> = {
  ECONNREFUSED: { state: 'refused', reason: 'reset' },
  ETIMEDOUT: { state: 'filtered', reason: 'silence' },
  EACCES: { state: 'filtered', reason: 'prohibited' },
  EHOSTUNREACH: { state: 'unreachable', reason: 'host-unreachable' },
  ENETUNREACH: { state: 'unreachable', reason: 'network-unreachable' },
};

function judge(
  { errno, icmp, elapsedNs, roundTripNs, retransmits }: HandshakeOutcome,
  family: 4 | 6,
): Finding {
  if (icmp) {
    const reason = meaningOf(family, icmp) ?? 'rejected';
    const other = reason === 'port-unreachable' ? 'refused' : 'unreachable';
    const state = reason === 'prohibited' ? 'filtered' : other;
    return { state, reason, ...BLANK, reportedBy: addressFromBytes(icmp.from), retransmits };
  }
  if (errno === 0) {
    // The kernel's figure leaves out the wait for a lost SYN.
    const connectNs = retransmits === 0 && roundTripNs > 0 ? roundTripNs : elapsedNs;
    return { state: 'open', reason: 'handshake', ...BLANK, connectNs, retransmits };
  }
  const name = getSystemErrorName(errno);
  const known = BY_ERRNO[name];
  if (!known) throw new GaugeError('connect', 'local', `This host could not connect (${name}).`);
  return { ...known, ...BLANK, retransmits };
}

function failure(heading: Heading, cause: unknown): ResultRecord {
  const record = failedRecord({ ...heading, end: readWallClock() }, cause);
  const { code } = toFailure(cause);
  if (code === 'unresolved') record.port = { state: code, reason: 'dns', ...BLANK };
  if (code === 'unreachable') record.port = { state: code, reason: 'no-route', ...BLANK };
  return record;
}

async function attempt(
  base: Heading,
  peer: { address: string; port: number },
  route: Route,
  { timeout, dscp }: Values,
  signal: AbortSignal | undefined,
): Promise<ResultRecord> {
  const heading = {
    ...base,
    destination: { ...base.destination, ...peer },
    start: readWallClock(),
  };
  try {
    const local = { address: localAddressFor(peer, route, 'TCP'), port: 0 };
    heading.source = { ...base.source, address: local.address };
    const outcome = await shakeHands(
      { peer, local, interface: route.interface, tos: dscp << 2, timeout },
      signal,
    );
    const port = judge(outcome, familyOf(peer.address));
    const source = port.connectNs === outcome.roundTripNs ? 'kernel' : 'user';
    return createRecord(
      { ...heading, end: readWallClock() },
      { port, ...(port.state === 'open' && { timestamps: { send: source, receive: source } }) },
    );
  } catch (error) {
    return failure(heading, error);
  }
}

/** Tries a name's addresses in turn, as a client would. Without an open one, the first measured counts. */
export async function* runPort(
  host: string | undefined,
  values: Values,
  { signal }: ProbeContext,
): AsyncGenerator<ResultRecord> {
  const target = host === undefined ? undefined : parseTarget(host);
  if (!target?.port)
    throw usageError('port needs HOST:PORT, such as example.net:443 or [2001:db8::1]:22.');
  const route = routeOf(values, target.host);
  const heading = openHeading('port', target, route, {
    timeoutNs: values.timeout,
    dscp: values.dscp,
  });
  const tried: ResultRecord[] = [];
  try {
    for (const address of await resolveHost(target.host, route, values.controlTimeout, signal)) {
      const record = await attempt(heading, { address, port: target.port }, route, values, signal);
      tried.push(record);
      if (record.port?.state === 'open' || signal?.aborted) break;
    }
  } catch (error) {
    tried.push(failure(heading, error));
  }
  const chosen =
    tried.find(({ port }) => port?.state === 'open') ??
    tried.find(({ status }) => status === 'ok') ??
    tried[0];
  if (!chosen) return;
  const others = tried
    .filter((record) => record !== chosen)
    .map(
      ({ destination, port }) => `${destination.address ?? ''} is ${port?.state ?? 'not measured'}`,
    );
  if (others.length > 0)
    chosen.warnings = [
      { code: 'other-addresses', message: `Of the name's other addresses, ${others.join(', ')}.` },
    ];
  yield chosen;
}

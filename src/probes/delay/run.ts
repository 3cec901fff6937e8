import { randomBytes } from 'node:crypto';
import { usageError } from '../../errors.js';
import type { OptionValues } from '../../options/table.js';
import type { Credentials } from '../../protocols/owamp/modes.js';
import { packetLayout } from '../../protocols/owamp/test-packet.js';
import type { ResultRecord } from '../../record/record.js';
import { parseTarget, type Target } from '../../units/address.js';
import { credentialsOf, routeOf } from '../options.js';
import type { ProbeContext } from '../probe.js';
import { prepareSaving, saveSession } from '../save.js';
import { runContinuously, scheduleOf, type Chain, type Schedule } from '../scheduled.js';
import type { delayOptions } from './index.js';
import { failAll, measure, type Measurement, type Result } from './measure.js';
import { oneWaySession } from './to-session.js';

type Values = OptionValues<typeof delayOptions>;

function describe(
  values: Values,
  target: Target,
  schedule: Schedule,
  credentials: Credentials,
): Measurement {
  const { timeout, dscp, ports, timestamps, direction } = values;
  const [mode = 'open'] = credentials.modes;
  const { headBytes } = packetLayout(mode);
  const payload = values.payload ?? headBytes;
  if (payload < headBytes) {
    throw usageError(`--payload: a packet in ${mode} mode has at least ${headBytes} bytes.`);
  }
  return {
    target,
    route: routeOf(values, target.host),
    credentials,
    patience: values.controlTimeout,
    directions: direction === 'both' ? ['to', 'from'] : [direction],
    plan: schedule.plan,
    paddingBytes: payload - headBytes,
    timeout,
    dscp,
    precise: schedule.precise,
    placement: { ports, timestamps, interface: values.interface },
    parameters: { protocol: 'owamp', mode, ...schedule.parameters, payload, dscp },
  };
}

/** Both ends of a test without a host are this process, so it needs no passphrase file. */
function floorCredentials(values: Values): Credentials {
  const { mode = 'open', user, passphrases } = values;
  if (mode === 'open' || passphrases !== undefined) return credentialsOf(values);
  return { modes: [mode], user: user ?? 'floor', passphrase: randomBytes(32) };
}

function chainOf(job: Measurement): Chain<Result> {
  return {
    lanes: job.directions,
    laneOf: ({ direction }) => direction,
    measure: (window, context) => measure({ ...job, ...window }, context),
    fail: (window, cause) => failAll({ ...job, ...window }, cause),
  };
}

/** Empties the result: a waiting generator keeps its last value alive for a whole report. */
async function handOverPackets(
  result: Result,
  folder: string | undefined,
  context: ProbeContext,
): Promise<void> {
  const { record, trace, measured } = result;
  result.trace = result.measured = undefined;
  if (!trace) return;
  if (folder !== undefined && measured)
    await saveSession(folder, record, () => oneWaySession(measured));
  context.onPackets?.(record, trace);
}

export async function* runDelay(
  host: string | undefined,
  values: Values,
  context: ProbeContext,
): AsyncGenerator<ResultRecord> {
  const schedule = scheduleOf(values);
  const loopback = values.source ?? (values.ipv6 ? '::1' : '127.0.0.1');
  const job = describe(
    values,
    host === undefined ? { host: loopback } : parseTarget(host),
    schedule,
    host === undefined ? floorCredentials(values) : credentialsOf(values),
  );

  await prepareSaving(values.save);
  const floor = host === undefined ? await (await import('./floor.js')).serveFloor(job) : undefined;
  try {
    const aimed = floor?.job ?? job;
    const results = schedule.report
      ? runContinuously(schedule.pattern, schedule.report, chainOf(aimed), context)
      : await measure(aimed, context);
    for await (const result of results) {
      floor?.reword(result.record);
      await handOverPackets(result, values.save, context);
      yield result.record;
    }
  } finally {
    await floor?.close();
  }
}

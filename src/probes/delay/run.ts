import { randomBytes } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { readClockGap } from '../../engine/clock.js';
import { GaugeError, usageError } from '../../errors.js';
import type { OptionValues } from '../../options/table.js';
import type { Credentials } from '../../protocols/owamp/modes.js';
import { packetLayout } from '../../protocols/owamp/test-packet.js';
import type { ResultRecord } from '../../record/record.js';
import { planTest, planWindow, type Pattern } from '../../schedule/plan.js';
import { parseTarget, type Target } from '../../units/address.js';
import { onAbort } from '../../units/sleep.js';
import {
  formatInstant,
  instant,
  milliseconds,
  minutes,
  monotonicNow,
  type Duration,
  type Instant,
} from '../../units/time.js';
import { credentialsOf, MAX_COUNT, patternOf, routeOf } from '../options.js';
import type { ProbeContext } from '../probe.js';
import { prepareSaving, saveSession } from '../save.js';
import { measureWindows, type Window } from '../windows.js';
import type { Direction } from './client.js';
import type { delayOptions } from './index.js';
import { failAll, measure, type Measurement, type Result } from './measure.js';
import { oneWaySession } from './to-session.js';

type Values = OptionValues<typeof delayOptions>;

function describe(
  values: Values,
  target: Target,
  pattern: Pattern,
  credentials: Credentials,
  report?: Duration,
): Measurement {
  const { timeout, dscp, ports, timestamps, direction } = values;
  const [mode = 'open'] = credentials.modes;
  const { headBytes } = packetLayout(mode);
  const payload = values.payload ?? headBytes;
  if (payload < headBytes) {
    throw usageError(`--payload: a packet in ${mode} mode has at least ${headBytes} bytes.`);
  }
  const pacing = values.pacing ?? (report ? 'relaxed' : 'precise');
  const count = values.count ?? (pattern.kind === 'hades' ? pattern.groupSize : 100);
  const plan = (report && planWindow(pattern, 0n, BigInt(report))) ?? planTest(pattern, count);
  if (plan.count > MAX_COUNT) {
    throw usageError(`One report would hold more than ${MAX_COUNT} packets. Shorten --report.`);
  }
  return {
    target,
    route: routeOf(values, target.host),
    credentials,
    patience: values.controlTimeout,
    directions: direction === 'both' ? ['to', 'from'] : [direction],
    plan,
    paddingBytes: payload - headBytes,
    timeout,
    dscp,
    precise: pacing === 'precise',
    placement: { ports, timestamps, interface: values.interface },
    parameters: {
      protocol: 'owamp',
      mode,
      schedule: pattern.kind,
      ...(report ? { reportNs: report } : { count }),
      intervalNs: pattern.interval,
      ...(pattern.kind === 'hades'
        ? { groupSize: pattern.groupSize, groupGapNs: pattern.groupGap }
        : {}),
      payload,
      timeoutNs: timeout,
      dscp,
      pacing,
    },
  };
}

/** Both ends of a test without a host are this process, so it needs no passphrase file. */
function floorCredentials(values: Values): Credentials {
  const { mode = 'open', user, passphrases } = values;
  if (mode === 'open' || passphrases !== undefined) return credentialsOf(values);
  return { modes: [mode], user: user ?? 'floor', passphrase: randomBytes(32) };
}

/** A chain of sessions, one for each report, each set up while the one before it runs. */
async function* runContinuously(
  job: Measurement,
  pattern: Pattern,
  report: Duration,
  { signal, onProgress }: ProbeContext,
): AsyncGenerator<Result> {
  let gap = readClockGap().wallMinusMonotonicNs;
  const beginningOf = (window: Window): Instant => {
    // Kept until the clock steps, so that one record ends exactly where the next starts.
    const current = readClockGap().wallMinusMonotonicNs;
    if (Math.abs(Number(current - gap)) > milliseconds(1)) gap = current;
    return instant(window.start + gap);
  };
  const measureWindow = async (
    window: Window,
    begin: Instant,
    ended: AbortSignal,
  ): Promise<Result[]> => {
    const span = { begin, end: instant(begin + window.toNs - window.fromNs) };
    if (window.missed) {
      const message = 'No test ran in this time, because the process was stalled or suspended.';
      return failAll({ ...job, ...span }, new GaugeError('missed', 'local', message));
    }
    const plan = planWindow(pattern, window.fromNs, window.toNs);
    if (!plan) return [];
    const context: ProbeContext = { signal: ended };
    if (onProgress) {
      context.onProgress = ({ text }) => {
        const intoNs = monotonicNow() - window.start;
        if (intoNs >= 0 && intoNs < report) onProgress({ fraction: null, text });
      };
    }
    const results = await measure({ ...job, ...span, plan }, context);
    // A window that was ended before its first packet has nothing to tell.
    return results.filter(({ record }) => record.packets ?? record.error?.code !== 'interrupted');
  };

  const stop = new AbortController();
  setMaxListeners(0, stop.signal);
  const release = onAbort(signal, () => {
    stop.abort();
  });
  try {
    const windows = measureWindows(
      report,
      async (window, ended) => {
        const begin = beginningOf(window);
        return [{ begin, results: await measureWindow(window, begin, ended) }];
      },
      stop,
    );
    // A window without a packet has no record of its own. It joins the next, to leave no gap.
    const uncovered = new Map<Direction, Instant>();
    for await (const { begin, results } of windows) {
      for (const direction of job.directions) {
        const start = uncovered.get(direction) ?? begin;
        const result = results.find((each) => each.direction === direction);
        if (result) {
          uncovered.delete(direction);
          result.record.start = formatInstant(start);
          yield result;
        } else uncovered.set(direction, start);
      }
    }
  } finally {
    release();
  }
}

export async function* runDelay(
  host: string | undefined,
  values: Values,
  context: ProbeContext,
): AsyncGenerator<ResultRecord> {
  const report = values.report ?? (values.continuous ? minutes(1) : undefined);
  if (values.report !== undefined && !values.continuous)
    throw usageError('--report needs --continuous.');
  if (report && values.count !== undefined) {
    throw usageError('A continuous test has no --count. Use --report to set how long a record is.');
  }
  const pattern = patternOf(values);
  const loopback = values.source ?? (values.ipv6 ? '::1' : '127.0.0.1');
  const job = describe(
    values,
    host === undefined ? { host: loopback } : parseTarget(host),
    pattern,
    host === undefined ? floorCredentials(values) : credentialsOf(values),
    report,
  );

  await prepareSaving(values.save);
  const floor = host === undefined ? await (await import('./floor.js')).serveFloor(job) : undefined;
  try {
    const aimed = floor?.job ?? job;
    const results = report
      ? runContinuously(aimed, pattern, report, context)
      : await measure(aimed, context);
    for await (const { record, trace, measured } of results) {
      floor?.reword(record);
      if (values.save !== undefined && trace && measured)
        await saveSession(values.save, record, () => oneWaySession(measured));
      if (trace) context.onPackets?.(record, trace);
      yield record;
    }
  } finally {
    await floor?.close();
  }
}

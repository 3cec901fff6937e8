import { setMaxListeners } from 'node:events';
import { readClockGap } from '../engine/clock.js';
import { GaugeError, usageError } from '../errors.js';
import type { OptionValues } from '../options/table.js';
import type { ResultRecord } from '../record/record.js';
import { planTest, planWindow, type Pattern, type SessionPlan } from '../schedule/plan.js';
import { onAbort } from '../units/sleep.js';
import {
  formatInstant,
  instant,
  milliseconds,
  minutes,
  monotonicNow,
  type Duration,
  type Instant,
} from '../units/time.js';
import { MAX_COUNT, patternOf, type scheduleOptions } from './options.js';
import type { ProbeContext } from './probe.js';
import { measureWindows, type Window } from './windows.js';

export interface Schedule {
  pattern: Pattern;
  /** The length of a window, if the test is continuous. */
  report: Duration | undefined;
  plan: SessionPlan;
  precise: boolean;
  parameters: ResultRecord['parameters'];
}

/** Checks the schedule options against each other. */
export function scheduleOf(values: OptionValues<typeof scheduleOptions>): Schedule {
  if (values.report !== undefined && !values.continuous) {
    throw usageError('--report needs --continuous.');
  }
  const report = values.continuous ? (values.report ?? minutes(1)) : undefined;
  if (report && values.count !== undefined) {
    throw usageError('A continuous test has no --count. Use --report to set how long a record is.');
  }
  const pattern = patternOf(values);
  const hades = pattern.kind === 'hades' ? pattern : undefined;
  const count = values.count ?? hades?.groupSize ?? 100;
  const plan = (report && planWindow(pattern, 0n, BigInt(report))) ?? planTest(pattern, count);
  if (plan.count > MAX_COUNT) {
    throw usageError(`One report would hold more than ${MAX_COUNT} packets. Shorten --report.`);
  }
  const pacing = values.pacing ?? (report ? 'relaxed' : 'precise');
  const parameters = {
    schedule: pattern.kind,
    ...(report ? { reportNs: report } : { count }),
    intervalNs: pattern.interval,
    ...(hades && { groupSize: hades.groupSize, groupGapNs: hades.groupGap }),
    timeoutNs: values.timeout,
    pacing,
  };
  return { pattern, report, plan, precise: pacing === 'precise', parameters };
}

interface Span {
  begin: Instant;
  end: Instant;
}

/** A probe's part in a continuous test. A lane is a series of records, such as one direction's. */
export interface Chain<Result> {
  lanes: readonly string[];
  laneOf(result: Result): string;
  /** Must not reject. */
  measure(window: Span & { plan: SessionPlan }, context: ProbeContext): Promise<Result[]>;
  fail(window: Span, cause: GaugeError): Result[];
}

/** A chain of sessions, one for each report, each set up while the one before it runs. */
export async function* runContinuously<Result extends { record: ResultRecord }>(
  pattern: Pattern,
  report: Duration,
  chain: Chain<Result>,
  { signal, onProgress }: ProbeContext,
): AsyncGenerator<Result> {
  let gap = readClockGap().wallMinusMonotonicNs;
  const measureWindow = async (window: Window, ended: AbortSignal) => {
    // Kept until the clock steps, so that one record ends exactly where the next starts.
    const current = readClockGap().wallMinusMonotonicNs;
    if (Math.abs(Number(current - gap)) > milliseconds(1)) gap = current;
    const begin = instant(window.start + gap);
    const span = { begin, end: instant(begin + window.toNs - window.fromNs) };
    if (window.missed) {
      const message = 'No test ran in this time, because the process was stalled or suspended.';
      return [{ begin, results: chain.fail(span, new GaugeError('missed', 'local', message)) }];
    }
    const context: ProbeContext = { signal: ended };
    if (onProgress) {
      context.onProgress = ({ text }) => {
        const intoNs = monotonicNow() - window.start;
        if (intoNs >= 0 && intoNs < report) onProgress({ fraction: null, text });
      };
    }
    const plan = planWindow(pattern, window.fromNs, window.toNs);
    const all = plan ? await chain.measure({ ...span, plan }, context) : [];
    // A window that was ended before its first packet has nothing to tell.
    const results = all.filter(
      ({ record }) => record.packets ?? record.error?.code !== 'interrupted',
    );
    return [{ begin, results }];
  };

  const stop = new AbortController();
  setMaxListeners(0, stop.signal);
  const release = onAbort(signal, () => {
    stop.abort();
  });
  try {
    // A window without a packet has no record of its own. It joins the next, to leave no gap.
    const uncovered = new Map<string, Instant>();
    for await (const { begin, results } of measureWindows(report, measureWindow, stop)) {
      for (const lane of chain.lanes) {
        const start = uncovered.get(lane) ?? begin;
        const result = results.find((each) => chain.laneOf(each) === lane);
        if (result) {
          uncovered.delete(lane);
          result.record.start = formatInstant(start);
          yield result;
        } else uncovered.set(lane, start);
      }
    }
  } finally {
    release();
  }
}

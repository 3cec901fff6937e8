import { sleepUntil } from '../units/sleep.js';
import {
  between,
  monotonicNow,
  plus,
  seconds,
  type Duration,
  type Monotonic,
} from '../units/time.js';

/** A stretch of a continuous test, in nanoseconds after the test's beginning. */
export interface Window {
  fromNs: bigint;
  toNs: bigint;
  start: Monotonic;
  /** It was over before it could be set up, as when the process was suspended. */
  missed: boolean;
}

export interface Timekeeper {
  now(): Monotonic;
  sleepUntil(deadline: Monotonic, signal: AbortSignal): Promise<void>;
}

/** A window is set up this long ahead, while those before it still run. */
const LEAD_NS = 3e9;
const FIRST_LEAD = seconds(2);
/** Results that wait for a slow reader. Past this, windows are missed instead of piling up. */
const MOST_PENDING = 1024;

/**
 * Cuts time into windows that touch, has each measured, and yields the results in order. `measure`
 * must not reject, and must end soon after its signal aborts.
 */
export async function* measureWindows<Result>(
  length: Duration,
  measure: (window: Window, signal: AbortSignal) => Promise<Result[]>,
  stop: AbortController,
  time: Timekeeper = { now: monotonicNow, sleepUntil },
): AsyncGenerator<Result> {
  const beginning = plus(time.now(), FIRST_LEAD);
  const step = BigInt(Math.round(length));
  const pending: Promise<Result[]>[] = [];
  let launched = (): void => undefined;

  const launch = async (): Promise<void> => {
    for (let fromNs = 0n; ;) {
      const start = (beginning + fromNs) as Monotonic;
      await time.sleepUntil(plus(start, -LEAD_NS), stop.signal);
      while (pending.length >= MOST_PENDING && !stop.signal.aborted) {
        await time.sleepUntil(plus(time.now(), length), stop.signal);
      }
      if (stop.signal.aborted) return;
      const passed = BigInt(Math.max(0, Math.floor(between(start, time.now()) / length)));
      const toNs = fromNs + step * (passed || 1n);
      pending.push(measure({ fromNs, toNs, start, missed: passed > 0n }, stop.signal));
      launched();
      fromNs = toNs;
    }
  };
  const launching = launch().finally(() => {
    launched();
  });

  try {
    while (pending.length > 0 || !stop.signal.aborted) {
      const next = pending.shift();
      if (next) yield* await next;
      else await new Promise<void>((resolve) => (launched = resolve));
    }
  } finally {
    stop.abort();
    await Promise.all([launching, ...pending]);
  }
}

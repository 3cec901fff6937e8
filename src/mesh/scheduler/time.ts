import { sleep } from '../../units/sleep.js';
import { monotonicNow, type Monotonic } from '../../units/time.js';

/** The scheduler's only access to clocks, so that a test can run through days. */
export interface Time {
  /** Unix time. It can step either way, and jumps ahead after a suspend. */
  wallMs(): number;
  monotonic(): Monotonic;
  /** On the monotonic clock. Resolves early if the signal aborts. */
  sleep(ns: number, signal: AbortSignal): Promise<void>;
}

export const systemTime: Time = { wallMs: () => Date.now(), monotonic: monotonicNow, sleep };

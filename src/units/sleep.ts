import { setTimeout as delay } from 'node:timers/promises';
import { between, monotonicNow, plus, type Monotonic } from './time.js';

const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Resolves at the deadline, never before it, or as soon as the signal aborts. */
export async function sleepUntil(deadline: Monotonic, signal?: AbortSignal): Promise<void> {
  for (;;) {
    const leftMs = Math.ceil(between(monotonicNow(), deadline) / 1e6);
    if (leftMs <= 0 || signal?.aborted) return;
    await delay(Math.min(leftMs, LONGEST_TIMER_MS), undefined, { signal }).catch(() => undefined);
  }
}

export function sleep(ns: number, signal?: AbortSignal): Promise<void> {
  return sleepUntil(plus(monotonicNow(), ns), signal);
}

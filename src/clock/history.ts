import type { ClockGap } from '../engine/clock.js';
import type { Instant } from '../units/time.js';
import type { ClockQuality, ClockState } from './state.js';

/** The worst that one clock was during a test. */
export interface ClockVerdict extends ClockQuality {
  /** The size of the largest step, in either direction and a leap second's included; 0 if none. */
  stepNs: number;
  leapSecond: boolean;
}

export interface ClockSample {
  time: Instant;
  gap: ClockGap;
  state: ClockState;
}

/** Allows for the granularity of a coarse clock source, which the uncertainty does not show. */
const SMALLEST_STEP_NS = 1000;
const DAY_MS = 86_400_000;

/** A daemon that makes the leap itself, by setting the clock, misses the second by a little. */
export function isLeapSized(stepNs: number): boolean {
  return Math.abs(stepNs - 1e9) < 1e7;
}

function stepBetween(before: ClockGap, after: ClockGap): number {
  if (before.wallMinusMonotonicNs === after.wallMinusMonotonicNs) return 0;
  const stepNs = Math.abs(Number(after.wallMinusMonotonicNs - before.wallMinusMonotonicNs));
  return stepNs > before.uncertaintyNs + after.uncertaintyNs + SMALLEST_STEP_NS ? stepNs : 0;
}

/** Whether a UTC month ends between the two times, give or take the leap itself. */
function spansEndOfMonth(from: Instant, to: Instant): boolean {
  const marginMs = 2000;
  const midnightMs = Math.floor((Number(to / 1_000_000n) + marginMs) / DAY_MS) * DAY_MS;
  const passed = midnightMs >= Number(from / 1_000_000n) - marginMs;
  return passed && new Date(midnightMs).getUTCDate() === 1;
}

function leapBetween(before: ClockSample, after: ClockSample, stepNs: number): boolean {
  if (after.state.leap === 'in-progress') return true;
  if (!isLeapSized(stepNs)) return false;
  return before.state.leap !== 'none' || spansEndOfMonth(before.time, after.time);
}

/** Folds successive samples of a clock into its verdict. */
export class ClockHistory {
  readonly verdict: ClockVerdict;
  #last: ClockSample;

  constructor(first: ClockSample) {
    const { synchronized, errorNs, leap } = first.state;
    this.verdict = { synchronized, errorNs, stepNs: 0, leapSecond: leap === 'in-progress' };
    this.#last = first;
  }

  add(sample: ClockSample): void {
    const { verdict } = this;
    const { synchronized, errorNs } = sample.state;
    const stepNs = stepBetween(this.#last.gap, sample.gap);
    verdict.synchronized &&= synchronized;
    verdict.errorNs =
      verdict.errorNs === null || errorNs === null ? null : Math.max(verdict.errorNs, errorNs);
    verdict.stepNs = Math.max(verdict.stepNs, stepNs);
    verdict.leapSecond ||= leapBetween(this.#last, sample, stepNs);
    this.#last = sample;
  }
}

import type { RingSettings } from './types.js';

/** By how much the rates of any two members' monotonic clocks may differ. */
export const DRIFT = 0.01;
/** Of a lease, what is left for renewing it beside the longest test. */
const RENEWAL_SLACK_NS = 0.5e9;
const LONGEST_ANSWER_NS = 1e9;

/** What a holder may use of a time that others count on their clocks. */
export const usable = (ns: number): number => ns * (1 - DRIFT);

export function leaseOf({ definition, longestTestNs }: RingSettings): number {
  return Math.max(definition.timeoutNs, (longestTestNs + RENEWAL_SLACK_NS) / (1 - DRIFT));
}

/** Often enough that the longest test can start at any time. */
export function renewalOf(settings: RingSettings): number {
  const leaseNs = leaseOf(settings);
  return Math.min(leaseNs / 3, (usable(leaseNs) - settings.longestTestNs) / 2);
}

/** A member that has not answered after this long is taken for dead. */
export function answerOf(settings: RingSettings): number {
  return Math.min(LONGEST_ANSWER_NS, leaseOf(settings) / 3);
}

import { decodeErrorEstimate } from '../clock/error-estimate.js';
import type { ClockVerdict } from '../clock/watch.js';
import type { PacketTrace } from '../metrics/trace.js';
import type { Heading } from '../record/record.js';
import { plus } from '../units/time.js';

/** The worst that one end claimed in its error estimates. They cannot tell of a step. */
export function worstClaim(estimates: Iterable<number>): ClockVerdict {
  const claims = [...new Set(estimates)].map(decodeErrorEstimate);
  const errorNs = claims.reduce((most, claim) => Math.max(most, claim.errorNs ?? Infinity), 0);
  return {
    synchronized: claims.length > 0 && claims.every((claim) => claim.synchronized),
    errorNs: errorNs > 0 && errorNs < Infinity ? errorNs : null,
    stepNs: 0,
    leapSecond: false,
  };
}

/**
 * The first send and the last send or arrival, on the local clock, of which the sender's is
 * `senderAheadNs` ahead. Records keep microseconds, rounded down.
 */
export function trafficBounds(
  { origin, sentNs }: PacketTrace,
  arrivedNs = -Infinity,
  senderAheadNs = 0,
): Pick<Heading, 'start' | 'end'> {
  const known = (ns: number): boolean => !Number.isNaN(ns);
  const firstNs = (sentNs.find(known) ?? 0) - senderAheadNs;
  const lastNs = Math.max(firstNs, (sentNs.findLast(known) ?? 0) - senderAheadNs, arrivedNs);
  return { start: plus(origin, firstNs), end: plus(origin, lastNs + 999) };
}

import type { ClockQuality } from './state.js';

// RFC 4656 §4.1.2, from the top bit down: S (synchronized), Z, 6 bits of scale, 8 of multiplier.
// The error is multiplier × 2^(scale − 32) seconds.
const SYNCHRONIZED = 0x8000;
const MAGNITUDE = 0x3fff;
const MAX_SCALE = 63;
const MAX_MULTIPLIER = 255;
/** The field cannot say "unknown", so the largest value, some 17,000 years, stands for it. */
const UNKNOWN = MAGNITUDE;
/** An unsynchronized owampd sends 0.23 ns. No free-running clock is within a microsecond. */
const LEAST_CREDIBLE_NS = 1000;

const unitNs = (scale: number): number => 1e9 * 2 ** (scale - 32);

function magnitudeOf(errorNs: number): number {
  for (let scale = 0; scale <= MAX_SCALE; scale++) {
    const multiplier = Math.max(1, Math.ceil(errorNs / unitNs(scale)));
    if (multiplier <= MAX_MULTIPLIER) return (scale << 8) | multiplier;
  }
  return UNKNOWN;
}

/** Rounds up, so that the wire never claims more than the clock did. */
export function encodeErrorEstimate({ synchronized, errorNs }: ClockQuality): number {
  return (synchronized ? SYNCHRONIZED : 0) | (errorNs === null ? UNKNOWN : magnitudeOf(errorNs));
}

/** The error is rounded up to whole nanoseconds, and null where the bits hold no real estimate. */
export function decodeErrorEstimate(bits: number): ClockQuality {
  const synchronized = (bits & SYNCHRONIZED) !== 0;
  const magnitude = bits & MAGNITUDE;
  const errorNs = Math.ceil((magnitude & MAX_MULTIPLIER) * unitNs(magnitude >> 8));
  const meaningless =
    errorNs === 0 || magnitude === UNKNOWN || (!synchronized && errorNs < LEAST_CREDIBLE_NS);
  return { synchronized, errorNs: meaningless ? null : errorNs };
}

import type { Envelope } from './envelope.js';
import type { Corridor, Range } from './offset-corridor.js';

/** Two clocks, each at the 500 ppm by which the kernel can correct a frequency. */
export const USUAL_SKEW = 1000e-6;
/** chrony's fastest slew is a twelfth. Beyond `USUAL_SKEW`, only a sharp fit is believed. */
export const UTMOST_SKEW = 0.1;
/** The coarsest stamps that are allowed for. */
export const GRAIN_NS = 1000;
/** The lowest so many delays of a direction show how sharp its floor is. */
const FLOOR_PACKETS = 8;
/** A skew is stated if it is known this closely, and called zero if it is known to be this small. */
const STATED_WITHIN = 10e-6;
const ZERO_WITHIN = 2e-6;
/** A direction is quiet if half its delays are this near a line, also as a share of its duration. */
const QUIET_NS = 100_000;
const QUIET_WITHIN = 5e-6;

export interface SkewFit {
  /** Null where the data cannot tell. */
  stated: number | null;
  /** What to take out of the delays: of the plausible skews, none is further from it than from 0. */
  correction: number;
  /** By how much a clock may have stepped unannounced. */
  jumpNs: number;
  /** How far noise alone may have moved the two floors. */
  noiseNs: number;
}

/** The skew that one direction would show alone, with its doubt. */
function ownFit(envelope: Envelope, sign: 1 | -1, scratch: Float64Array) {
  const slope = envelope.ownSlope();
  const spanNs = envelope.lastNs - envelope.firstNs;
  const medianNs = envelope.heightAt(envelope.series.timesNs.length / 2, slope, scratch);
  return {
    skew: sign * slope,
    doubt: (4 * envelope.heightAt(FLOOR_PACKETS, slope, scratch) + GRAIN_NS) / spanNs,
    quiet: medianNs <= Math.min(QUIET_WITHIN * spanNs, QUIET_NS),
  };
}

/**
 * A queue that never drains blurs the corridor. The other direction then shows the skew by itself,
 * if it is quiet, and the busy one agrees with it or has a slope that cannot be the skew.
 */
function quietSkews(corridor: Corridor, within: Range, scratch: Float64Array): Range | undefined {
  const there = ownFit(corridor.forward, 1, scratch);
  const back = ownFit(corridor.backward, -1, scratch);
  const agree = Math.abs(there.skew - back.skew) <= there.doubt + back.doubt;
  const [one, other] = there.doubt <= back.doubt ? [there, back] : [back, there];
  const possible = ({ skew }: typeof one): boolean =>
    Math.abs(skew) <= USUAL_SKEW && skew === clamp(skew, within);
  const [witness, rival] = (agree ? [one] : [one, other]).filter(possible);
  if (!witness?.quiet || rival) return undefined;
  const { skew, doubt } = witness;
  return { low: skew - doubt, high: skew + doubt };
}

/**
 * The skew that leaves the widest corridor is the likeliest, and those that leave nearly as much are
 * plausible. A queue in one direction widens the plausible range, but the truth stays inside it.
 */
export function fitSkew(corridor: Corridor, scratch: Float64Array): SkewFit {
  const { forward, backward } = corridor;
  const overlap =
    Math.min(forward.lastNs, backward.lastNs) > Math.max(forward.firstNs, backward.firstNs);
  if (!overlap) return { stated: null, correction: 0, jumpNs: 0, noiseNs: 0 };

  let best = corridor.widestSkew(UTMOST_SKEW);
  const noiseNs =
    GRAIN_NS +
    forward.heightAt(FLOOR_PACKETS, best, scratch) +
    backward.heightAt(FLOOR_PACKETS, -best, scratch);
  const widestNs = corridor.width(best);
  const losing = (ns: number): Range => corridor.skewsLeaving(widestNs - ns, best, UTMOST_SKEW);
  const [there, back] = [forward.ownSlope(), -backward.ownSlope()];
  // Where one direction outlasts the other, a growing queue tilts the corridor by up to this much.
  const overhangNs =
    Math.abs(there - back) *
    Math.max(
      Math.abs(forward.firstNs - backward.firstNs),
      Math.abs(forward.lastNs - backward.lastNs),
    );
  // A tilt can hide a step, so it is looked for at each skew that might be the true one.
  const sharp = losing(noiseNs / 4);
  const broad = losing(noiseNs + overhangNs);
  const limit = sharp.high - sharp.low <= 2 * STATED_WITHIN ? UTMOST_SKEW : USUAL_SKEW;
  const jumpNs = Math.max(
    ...[sharp.low, sharp.high, clamp(there, broad), clamp(back, broad)].map((skew) =>
      corridor.jumpNs(clamp(skew, { low: -limit, high: limit })),
    ),
  );
  const untold = { stated: null, correction: 0, jumpNs, noiseNs };
  if ([forward, backward].some(({ series }) => series.timesNs.length < FLOOR_PACKETS)) {
    return untold;
  }

  let plausible = losing(noiseNs + overhangNs + jumpNs);
  const quiet = quietSkews(corridor, plausible, scratch);
  if (quiet && quiet.high - quiet.low < plausible.high - plausible.low) {
    plausible = quiet;
    best = (quiet.low + quiet.high) / 2;
  }
  const doubt = Math.max(plausible.high - best, best - plausible.low);
  const least = clamp(0, plausible);
  if (least === 0) return { ...untold, stated: Math.abs(best) + doubt <= ZERO_WITHIN ? 0 : null };
  if (doubt > STATED_WITHIN) {
    return { ...untold, correction: Math.abs(least) <= USUAL_SKEW ? least : 0 };
  }
  const correction = Math.abs(best) <= 2 * Math.abs(least) ? best : 2 * least;
  return { stated: best, correction, jumpNs, noiseNs };
}

export function clamp(value: number, { low, high }: Range): number {
  return Math.min(high, Math.max(low, value));
}

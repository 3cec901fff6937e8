import {
  delayOf,
  nth,
  passagesOf,
  quantile,
  unbrokenLength,
  type Passage,
  type Train,
} from './dispersion-train.js';

/** `above` and `below` place the train's rate against the available bandwidth. */
export type Trend = 'above' | 'below' | 'unpaced';

/**
 * Delay grows by (rate − available) / capacity for each second of a train. A smaller slope than
 * this is not told from noise. Clocks drift apart thirty times slower at worst.
 */
export const LEAST_SLOPE = 0.015;
const GROUPS = 8;

function wasPaced(enteredNs: Float64Array, gapNs: number): boolean {
  const lengthNs = (enteredNs.length - 1) * gapNs;
  const errorsNs = [...enteredNs].map((ns, index) => ns - index * gapNs);
  const quarter = Math.ceil(errorsNs.length / 4);
  const driftNs =
    quantile(errorsNs.slice(-quarter), 0.5) - quantile(errorsNs.slice(0, quarter), 0.5);
  return (
    Math.abs(driftNs) < 0.015 * lengthNs &&
    Math.max(...errorsNs) - Math.min(...errorsNs) < 0.15 * lengthNs
  );
}

/** The quickest packet of each stretch: coalescing and bursts of cross traffic only add delay. */
function floorOf(passages: readonly Passage[]): Passage[] {
  const edge = (group: number): number => Math.floor((group * passages.length) / GROUPS);
  return Array.from({ length: GROUPS }, (_, group) =>
    passages
      .slice(edge(group), edge(group + 1))
      .reduce((best, each) => (delayOf(each) < delayOf(best) ? each : best)),
  );
}

/** Reads a train meant to be `gapNs` apart, after `primer` packets that emptied a token bucket. */
export function trendOf(train: Train, primer: number, gapNs: number): Trend {
  const sent = unbrokenLength(train);
  if (sent < train.enteredNs.length || !wasPaced(train.enteredNs.subarray(primer), gapNs)) {
    return 'unpaced';
  }
  const all = passagesOf(train);
  const paced = all.filter(({ index }) => index >= primer);
  const lost = sent - primer - paced.length;
  if (paced.length < GROUPS || lost > Math.max(4, 0.12 * (sent - primer))) return 'above';

  const floor = floorOf(paced);
  const slopes = floor.flatMap((from, place) =>
    floor
      .slice(place + 1)
      .map((to) => (delayOf(to) - delayOf(from)) / (to.enteredNs - from.enteredNs)),
  );
  const slope = quantile(slopes, 0.5);
  if (slope > LEAST_SLOPE && quantile(slopes, 0.25) > 0) return 'above';
  // A full queue cannot grow: it stays long, and drops.
  const queueNs = delayOf(nth(floor, -1)) - Math.min(...all.map(delayOf));
  return lost >= 2 && queueNs > 3 * gapNs && slope > -LEAST_SLOPE ? 'above' : 'below';
}

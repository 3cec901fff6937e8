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

/**
 * The longest run of packets that kept to the schedule, as its first index and the one past its
 * end. A stall and the hurry after it change the queue, so no slope may be taken across them.
 */
function pacedRun(enteredNs: Float64Array, primer: number, gapNs: number): [number, number] | null {
  const errorsNs = [...enteredNs.subarray(primer)].map((ns, index) => ns - index * gapNs);
  const lateNs = Math.min(...errorsNs) + 0.02 * errorsNs.length * gapNs;
  let [from, to, begun] = [0, 0, 0];
  for (const [index, errorNs] of errorsNs.entries()) {
    if (errorNs > lateNs) begun = index + 1;
    else if (index + 1 - begun > to - from) [from, to] = [begun, index + 1];
  }
  if (to - from < Math.max(0.45 * errorsNs.length, 2 * GROUPS)) return null;
  const quarter = Math.ceil((to - from) / 4);
  const errorAt = (index: number): number => quantile(errorsNs.slice(index, index + quarter), 0.5);
  const driftNs = errorAt(to - quarter) - errorAt(from);
  return Math.abs(driftNs) < 0.015 * (to - from) * gapNs ? [primer + from, primer + to] : null;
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
  const whole = unbrokenLength(train) === train.enteredNs.length;
  const run = whole ? pacedRun(train.enteredNs, primer, gapNs) : null;
  if (!run) return 'unpaced';
  const [first, end] = run;
  const all = passagesOf(train);
  const paced = all.filter(({ index }) => index >= first && index < end);
  const lost = end - first - paced.length;
  if (paced.length < GROUPS || lost > Math.max(4, 0.12 * (end - first))) return 'above';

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

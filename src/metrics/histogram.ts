import type { ResultRecord } from '../record/record.js';
import { nearestRank } from './distribution.js';
import { select } from './select.js';

export type Histogram = NonNullable<ResultRecord['delayHistogram']>;

const MAX_BINS = 14;

/** Bins from the minimum on; outliers go to `above`. Shuffles `samples`, which holds no NaN. */
export function histogram(samples: Float64Array): Histogram | null {
  const total = samples.length;
  if (total === 0) return null;
  let min = Infinity;
  let max = -Infinity;
  for (let index = 0; index < total; index++) {
    min = Math.min(min, samples[index] ?? NaN);
    max = Math.max(max, samples[index] ?? NaN);
  }
  const fromNs = Math.floor(min) + 0;
  // Under 20 samples p95 is the maximum, the very value that must not set the scale.
  const bulkRank = total < 3 ? total : Math.min(nearestRank(95, total), total - 1);
  const spanNs = Math.min(max - fromNs, 2 * (select(samples, bulkRank - 1) - fromNs));
  const widthNs = roundAbove(spanNs / MAX_BINS);

  const counts = new Array<number>(Math.floor(spanNs / widthNs) + 1).fill(0);
  let above = 0;
  for (let index = 0; index < total; index++) {
    const bin = Math.floor(((samples[index] ?? NaN) - fromNs) / widthNs);
    if (bin < counts.length) counts[bin] = (counts[bin] ?? 0) + 1;
    else above++;
  }
  return { fromNs, widthNs, counts, above };
}

/** The first of 1, 2, 5, 10, 20, 50… that is greater than `value`. */
function roundAbove(value: number): number {
  let decade = 1;
  while (5 * decade <= value && decade < Infinity) decade *= 10;
  return decade * (decade > value ? 1 : 2 * decade > value ? 2 : 5);
}

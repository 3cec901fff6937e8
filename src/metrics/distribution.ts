import type { Distribution } from '../record/record.js';
import { select } from './select.js';

export type OpenDistribution = Record<keyof Distribution, number | null>;

/** In whole nanoseconds, or null without samples. NaN is no sample, and `values` stays as it is. */
export function distribution(
  values: Float64Array,
  scratch: Float64Array = new Float64Array(values.length),
): Distribution | null {
  return wholeNs(spreadInPlace(samplesOf(values, scratch)));
}

/** The values that are not NaN, copied to the front of `scratch`, which may be `values` itself. */
export function samplesOf(values: Float64Array, scratch: Float64Array): Float64Array {
  let length = 0;
  for (let index = 0; index < values.length; index++) {
    const value = values[index] ?? NaN;
    if (!Number.isNaN(value)) scratch[length++] = value;
  }
  return scratch.subarray(0, length);
}

/**
 * The five figures, unrounded, of `samples` and of `infinite` further samples that are infinitely
 * large. Shuffles `samples`, which holds no NaN.
 */
export function spreadInPlace(samples: Float64Array, infinite = 0): Distribution | null {
  const total = samples.length + infinite;
  if (total === 0) return null;

  // Ranks are asked for in rising order, so each search covers only what the last left above it.
  let from = 0;
  const atRank = (rank: number): number => {
    if (rank > samples.length) return Infinity;
    const value = select(samples.subarray(from), rank - 1 - from);
    from = rank - 1;
    return value;
  };
  return {
    min: atRank(1),
    median: (atRank(Math.ceil(total / 2)) + atRank(Math.floor(total / 2) + 1)) / 2,
    p95: atRank(nearestRank(95, total)),
    p99: atRank(nearestRank(99, total)),
    max: atRank(total),
  };
}

/** Counted from 1. */
export function nearestRank(percent: number, total: number): number {
  return Math.ceil((percent * total) / 100);
}

export function mapSpread<T>(
  spread: Distribution | null,
  change: (value: number) => T,
): Record<keyof Distribution, T> | null {
  return (
    spread && {
      min: change(spread.min),
      median: change(spread.median),
      p95: change(spread.p95),
      p99: change(spread.p99),
      max: change(spread.max),
    }
  );
}

/** Halves round up. Adding zero turns -0 into 0. */
export function wholeNs(spread: Distribution | null): Distribution | null {
  return mapSpread(spread, (value) => Math.round(value) + 0);
}

import { differences, quantile, sumOf } from './statistics.js';

/** Three standard deviations in mean moving ranges, and the moving range's own limit. */
const X_FACTOR = 2.66;
const RANGE_FACTOR = 3.268;
/** Of normal noise, the mean moving range is this many times the lower quartile. */
const MEAN_PER_QUARTILE = 2.504;

const LEAST_BASELINE = 8;
const MOST_BASELINE = 30;

export interface Limits {
  centre: number;
  lower: number;
  upper: number;
  rangeUpper: number;
}

export interface Judgement {
  /** Null while there are too few earlier points. */
  limits: Limits | null;
  signal: 'above' | 'below' | null;
  /** The step from the point before is beyond the limit of the moving range. */
  jump: boolean;
}

/** `leastWidth` keeps the limits apart where the moving range is zero, as on a path without loss. */
export function limitsOf(baseline: readonly number[], leastWidth = 0): Limits {
  const centre = sumOf(baseline, (value) => value) / baseline.length;
  const meanRange = sumOf(differences(baseline), Math.abs) / (baseline.length - 1);
  const range = Math.max(meanRange, leastWidth / X_FACTOR);
  return {
    centre,
    lower: centre - X_FACTOR * range,
    upper: centre + X_FACTOR * range,
    rangeUpper: RANGE_FACTOR * range,
  };
}

/**
 * Judges each value against the limits of the latest values before it that were in control, so an
 * outlier widens neither its own limits nor the next one's. A run of signals on one side that is
 * long enough to be a baseline becomes the new one.
 */
export function xmrChart(
  values: readonly number[],
  leastWidth: (index: number) => number = () => 0,
): Judgement[] {
  let baseline: number[] = [];
  let run: number[] = [];
  let side: Judgement['signal'] = null;
  return values.map((value, index) => {
    if (baseline.length < LEAST_BASELINE) {
      baseline.push(value);
      return { limits: null, signal: null, jump: false };
    }
    const limits = limitsOf(baseline, leastWidth(index));
    const signal = value > limits.upper ? 'above' : value < limits.lower ? 'below' : null;
    if (signal !== side) run = [];
    side = signal;
    (signal ? run : baseline).push(value);
    if (baseline.length > MOST_BASELINE) baseline.shift();
    if (run.length === LEAST_BASELINE) [baseline, run] = [run, []];
    const jump = Math.abs(value - (values[index - 1] ?? value)) > limits.rangeUpper;
    return { limits, signal, jump };
  });
}

/**
 * How far a value must stray to count towards a change: twice an XmR chart's limits, since a mesh
 * has a million points a day. The lower quartile of the moving ranges stands in for their mean,
 * so that a fault which fills most of the period does not hide itself.
 */
export function noiseWidth(values: readonly number[]): number {
  const quartile = quantile(differences(values).map(Math.abs), 0.25);
  return 2 * X_FACTOR * MEAN_PER_QUARTILE * (quartile || 0);
}

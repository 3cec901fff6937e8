import type { Point } from '../../archive/point.js';

/** The smallest changes that are worth a word, however steady the path. */
export interface Sensitivity {
  /** Of the minimum delay. Queueing must rise by twice as much. */
  delayNs: number;
  lossRatio: number;
}

export const DEFAULT_SENSITIVITY: Sensitivity = { delayNs: 500_000, lossRatio: 0.005 };

/** The same for throughput, as a share of its level. */
export const LEAST_THROUGHPUT_SHARE = 0.15;

/** Records in a row that make a change. */
export const LEAST_RUN = 3;
const LONG_POINT_MS = 300_000;

export interface Sample {
  point: Point;
  value: number;
}

/** Samples `from` up to but not including `to`, which stand out from the level `before`. */
export interface Span {
  from: number;
  to: number;
  /** Null if the figure was high throughout. */
  before: number | null;
  after: number;
  /** Whether the samples show the usual level before it, and again after it. */
  began: boolean;
  ended: boolean;
}

export function samplesOf(
  points: readonly Point[],
  read: (point: Point) => number | null,
): Sample[] {
  const samples: Sample[] = [];
  for (const point of points) {
    const value = read(point);
    if (value !== null) samples.push({ point, value });
  }
  return samples;
}

export const valuesOf = (samples: readonly Sample[]): number[] => samples.map(({ value }) => value);

export const lostInNetwork = ({ lost, droppedByHost }: Point): number => lost - droppedByHost;

/** One point is enough where it sums up minutes of several records. */
export function runNeeded(points: readonly Point[]): number {
  const sums = ({ startMs, endMs, measured }: Point) =>
    endMs - startMs >= LONG_POINT_MS && measured >= LEAST_RUN;
  return points.some(sums) ? 1 : LEAST_RUN;
}

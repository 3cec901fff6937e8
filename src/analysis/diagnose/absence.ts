import type { Point } from '../../archive/point.js';
import { LEAST_RUN, runNeeded } from '../change/figures.js';
import { differences, median, quantile, sumOf } from '../change/statistics.js';
import type { Absence } from './finding.js';

const LEAST_SILENCE_MS = 5000;
/** Records may be this long on their way, where no other series shows that they should be in. */
const DELIVERY_MS = 60_000;

export interface Expectation {
  /** Whether the series should report at a steady pace. A test run by hand does not. */
  regular: boolean;
  /** The start of the newest point of the same task on any path. */
  newestMs: number;
  untilMs: number;
}

function isAlive({ measured, failed, sent, lost }: Point): boolean {
  if (failed >= LEAST_RUN || (failed > 0 && measured === 0)) return false;
  return sent === 0 || lost < sent;
}

/**
 * The stretches between a series' good points in which its tests failed or its records are missing.
 * Total loss belongs to such a stretch, but does not make one: that test ran.
 */
export function absencesOf(points: readonly Point[], expected: Expectation): Absence[] {
  const spacings = differences(points.map(({ startMs }) => startMs));
  const precisionMs = median(spacings) || 0;
  const pace = quantile(spacings, 0.9);
  const dense = runNeeded(points) === 1 && pace === precisionMs;
  const steady = expected.regular && spacings.length >= LEAST_RUN;
  const longest = steady ? Math.max(LEAST_SILENCE_MS, (dense ? 0.9 : LEAST_RUN) * pace) : Infinity;

  const absences: Absence[] = [];
  let good: Point | undefined;
  let bad: Point[] = [];
  const close = (next: Point | undefined): void => {
    const startMs = good?.endMs ?? bad[0]?.startMs;
    if (startMs === undefined) return;
    const dueMs = next?.startMs ?? Math.max(expected.newestMs, expected.untilMs - DELIVERY_MS);
    const tested = sumOf(bad, (point) => (point.measured > 0 ? point.endMs - point.startMs : 0));
    const failed = sumOf(bad, (point) => point.failed);
    const neverRan = failed > 0 && !good && !next;
    const missing = dueMs - startMs - tested > longest && bad.length < (dueMs - startMs) / pace / 2;
    const failing = failed >= LEAST_RUN || neverRan || (failed > 0 && dueMs - startMs > longest);
    if (!failing && !missing) return;
    absences.push({
      figure: failing ? 'failing' : 'silent',
      startMs,
      began: good !== undefined,
      endMs: next?.startMs ?? null,
      precisionMs,
    });
  };
  for (const point of points) {
    if (!isAlive(point)) {
      bad.push(point);
      continue;
    }
    if (bad.length > 0 || point.startMs - (good?.endMs ?? Infinity) > longest) close(point);
    [good, bad] = [point, []];
  }
  close(undefined);
  return absences;
}

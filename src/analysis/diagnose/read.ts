import type { Archive, Filter, SeriesPoints } from '../../archive/archive.js';
import type { Point } from '../../archive/point.js';
import { timelineOf } from '../timeline.js';
import type { Setting } from './findings.js';

const JUDGED_TESTS = ['delay', 'rtt', 'udp', 'tcp'];

export type Selection = Pick<Filter, 'source' | 'destination' | 'test' | 'task'>;

/** Points for all the series of one test, and the bounds of one series' share. */
const POINTS = { all: 400_000, least: 200, most: 4000 };

export function spanFilter({ sinceMs, untilMs }: Setting) {
  return { since: new Date(sinceMs), until: new Date(untilMs) };
}

/**
 * Records from elsewhere may have delays and no queueing. A rollup may straddle a shift of the
 * least delay, which is no queue, so it is measured from the highest minimum around it.
 */
function withQueueing(point: Point, at: number, all: readonly Point[]): Point {
  const { queueingP95Ns, p95Ns, minNs, measured } = point;
  if (queueingP95Ns !== null || p95Ns === null || minNs === null) return point;
  const around = measured > 1 ? [all[at - 1], all[at + 1]] : [];
  const floorNs = Math.max(minNs, ...around.flatMap((each) => each?.minNs ?? []));
  return { ...point, queueingP95Ns: Math.max(0, p95Ns - floorNs) };
}

/** Each test at its own resolution, so that a rare one keeps its records beside a dense one. */
export async function readPoints(
  archive: Archive,
  selection: Selection,
  setting: Setting,
  tests: readonly string[] = JUDGED_TESTS,
): Promise<SeriesPoints[]> {
  const known = await archive.paths(selection);
  const found: SeriesPoints[][] = [];
  for (const test of tests) {
    const count = known.filter((series) => series.test === test).length;
    if (count === 0) continue;
    const most = Math.min(POINTS.most, Math.max(POINTS.least, POINTS.all / count));
    const span = { ...selection, test, ...spanFilter(setting) };
    found.push((await timelineOf(archive, span, { most })).series);
  }
  return found
    .flat()
    .filter(({ points }) => points.length > 0)
    .map((each) => ({ ...each, points: each.points.map(withQueueing) }));
}

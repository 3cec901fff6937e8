import type { Archive, Series } from '../../archive/archive.js';
import { pointOfRollup, type Point } from '../../archive/point.js';
import { RESOLUTIONS } from '../../archive/rollup/resolutions.js';
import { merge, rollupOf, type Rollup } from '../../archive/rollup/rollup.js';
import type { ResultRecord } from '../../record/record.js';
import { networkLossPercent } from '../rank/quality.js';
import type { Placed } from '../rank/queueing.js';
import type { JudgedSeries } from '../rank/read.js';
import type { PathFilter } from '../rank/types.js';
import { seriesKey, seriesOf } from '../series.js';
import type { Rise } from './rise.js';

export const INTERVAL_MS = RESOLUTIONS['5m'];

const WINDOW_REPORTS = 5;
const SHORTEST_WINDOW_MS = 10_000;
/** Longer reports are judged by their rollups, which are far cheaper to read. */
const LONGEST_SHORT_REPORT_MS = 30_000;
const MOST_READ_SINGLY = 20;

/** A series as it is now. */
export interface Watched {
  series: Series;
  newest: ResultRecord;
  /** The newest record's figures. */
  point: Point;
  /** Only the last two intervals: the hours of thousands of paths would be slow to keep. */
  history?: Pick<JudgedSeries, 'points' | 'queueingNs' | 'samples'>;
  /** Of every interval in which packets arrived. */
  minima?: { startsMs: number[]; minNs: number[]; firstP95Ns: number | null };
  rise?: Rise | undefined;
  /** When the newest record becomes stale. */
  maxAgeMs: number;
  /** The last few records together, where they are short. */
  window?: Rollup;
}

function windowStartOf({ newest, point, history }: Watched): number | undefined {
  const { reportNs } = newest.parameters;
  const counts = history?.points.map(({ measured }) => measured) ?? [];
  const reportMs =
    typeof reportNs === 'number' ? reportNs / 1e6 : INTERVAL_MS / Math.max(1, ...counts);
  if (reportMs > LONGEST_SHORT_REPORT_MS) return undefined;
  const windowMs = Math.max(SHORTEST_WINDOW_MS, WINDOW_REPORTS * reportMs);
  return Math.round(point.startMs - windowMs + reportMs / 2);
}

/** Gives each series of short reports its `window`. */
export async function readWindows(archive: Archive, all: readonly Watched[], filter: PathFilter) {
  const short = all.flatMap((watched) => {
    const fromMs = windowStartOf(watched);
    return fromMs === undefined ? [] : { watched, fromMs };
  });
  for (const some of short.length > MOST_READ_SINGLY ? [short] : short.map((one) => [one])) {
    const wanted = new Map(some.map((each) => [seriesKey(each.watched.series), each]));
    const since = new Date(some.reduce((ms, { fromMs }) => Math.min(ms, fromMs), Infinity));
    const lastMs = some.reduce((ms, { watched }) => Math.max(ms, watched.point.startMs), 0);
    const picked = some.length === 1 ? some[0]?.watched.series : filter;
    for await (const record of archive.records({ ...picked, since, until: new Date(lastMs + 1) })) {
      const own = wanted.get(seriesKey(seriesOf(record)));
      if (!own || Date.parse(record.start) < own.fromMs) continue;
      const { window } = own.watched;
      own.watched.window = window ? merge(window, rollupOf(record)) : rollupOf(record);
    }
  }
}

function scatterOf({ queueingP95Ns, p95Ns, minNs, clockEvents }: Point): number | null {
  return queueingP95Ns ?? (p95Ns === null || clockEvents ? null : p95Ns - (minNs ?? 0));
}

function highest(values: (number | null)[]): number | null {
  const known = values.filter((value) => value !== null);
  return known.length > 0 ? Math.round(Math.max(...known)) : null;
}

/**
 * What lies above each record's own minimum is queueing for sure. What lies below it counts as far
 * as the five minutes agree, which know of steps and routes.
 */
function queueingIn(window: Point, last: Placed | undefined, agreedNs: number | null) {
  const scatterNs = scatterOf(window);
  if (!last || scatterNs === null || window.p95Ns === null) return null;
  const aboveNs = window.p95Ns - last.floorNs - Math.abs(last.stretch?.driftNs ?? 0);
  // Without the records' own queueing, a shift between two of them passes for scatter.
  const ownNs = window.queueingP95Ns === null ? Math.min(scatterNs, agreedNs ?? 0) : scatterNs;
  return Math.round(Math.max(0, ownNs - last.smearNs, Math.min(agreedNs ?? 0, aboveNs)));
}

/** The window, or else the newest five minutes, and while they have only begun the five before. */
export function recentOf({ point, history, window }: Watched) {
  const last = history?.points.at(-1);
  // A path that has just gone dead does not wait for the mean to show it.
  if (!history || !last || last.endMs <= point.startMs || networkLossPercent(point) === 100) {
    return { points: [point], queueingNs: scatterOf(point) };
  }
  const before = history.points.at(-2);
  const count = before?.endMs === last.startMs && 2 * last.measured < before.measured ? 2 : 1;
  const queueingNs = highest(history.queueingNs.slice(-count));
  if (!window) return { points: history.points.slice(-count), queueingNs };
  const pooled = pointOfRollup(window, point.startMs, point.endMs);
  return { points: [pooled], queueingNs: queueingIn(pooled, history.samples.at(-1), queueingNs) };
}

import type { Archive } from '../../archive/archive.js';
import { RESOLUTIONS } from '../../archive/rollup/resolutions.js';
import { pathKey, type Pair } from '../series.js';
import { networkLossPercent, QUALITIES, qualityOf, type Thresholds } from './quality.js';
import { readJudged, type JudgedSeries } from './read.js';
import type { PathFilter } from './types.js';

export const DAY_MS = RESOLUTIONS['1d'];
export const INTERVAL_MS = RESOLUTIONS['15m'];
export const INTERVALS_PER_DAY = DAY_MS / INTERVAL_MS;

/** Read on both sides of a day, to know a queue that stands across midnight. */
const MARGIN_MS = 2 * 3_600_000;

export interface PathDay extends Pair {
  /** For each interval: 4 for excellent to 1 for bad, or 0 without data. */
  weights: Uint8Array;
  roundTrip: boolean;
  clockTrouble: Uint8Array;
}

/** Where tasks disagree the worst counts, since they may differ in size or class of service. */
function addSeries(
  paths: Map<string, PathDay>,
  { series, points, queueingNs, samples }: JudgedSeries,
  dayMs: number,
  thresholds: Thresholds,
): void {
  const { source, destination } = series;
  const roundTrip = series.test === 'rtt';
  const known = paths.get(pathKey(series));
  // One-way series come first. A round trip would blame this direction for the other's queue.
  if (roundTrip && known?.roundTrip === false && known.weights.some(Boolean)) return;
  const path = known ?? {
    source,
    destination,
    roundTrip,
    weights: new Uint8Array(INTERVALS_PER_DAY),
    clockTrouble: new Uint8Array(INTERVALS_PER_DAY),
  };
  points.forEach((point, at) => {
    const slot = (point.startMs - dayMs) / INTERVAL_MS;
    if (slot < 0 || slot >= INTERVALS_PER_DAY) return;
    const quality = qualityOf(queueingNs[at] ?? null, networkLossPercent(point), thresholds);
    if (quality === null) return;
    const weight = QUALITIES.length - QUALITIES.indexOf(quality);
    const other = path.weights[slot] ?? 0;
    if (other === 0 || weight < other) path.weights[slot] = weight;
    path.roundTrip = roundTrip;
  });
  // A clock that is merely off leaves the queueing delay as it is.
  for (const { point, stepped, smearNs } of samples) {
    const slot = (point.startMs - dayMs) / INTERVAL_MS;
    const inDay = slot >= 0 && slot < INTERVALS_PER_DAY;
    if (inDay && (stepped || smearNs >= thresholds.fairNs)) path.clockTrouble[slot] = 1;
  }
  paths.set(pathKey(series), path);
}

/** By `pathKey`. A day is judged the same alone and among others. */
export async function judgeDay(
  archive: Archive,
  dayMs: number,
  filter: PathFilter,
  thresholds: Thresholds,
): Promise<Map<string, PathDay>> {
  const span = { since: new Date(dayMs - MARGIN_MS), until: new Date(dayMs + DAY_MS + MARGIN_MS) };
  const paths = new Map<string, PathDay>();
  for await (const judged of readJudged(archive, { ...filter, ...span }, '15m')) {
    addSeries(paths, judged, dayMs, thresholds);
  }
  return paths;
}

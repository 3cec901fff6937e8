import { INTERVALS_PER_DAY } from './day.js';
import type { IntervalCounts, RankedHost, RankedPath } from './types.js';

/** A path is ranked if the one with the most data has at most this many times as much. */
const MOST_DATA_RATIO = 5;

export const noIntervals = (): IntervalCounts => ({
  excellent: 0,
  fair: 0,
  poor: 0,
  bad: 0,
  noData: 0,
});

export function addIntervals(sum: IntervalCounts, more: IntervalCounts): void {
  sum.excellent += more.excellent;
  sum.fair += more.fair;
  sum.poor += more.poor;
  sum.bad += more.bad;
  sum.noData += more.noData;
}

export function countIntervals(weights: Uint8Array): IntervalCounts {
  const counts = [0, 0, 0, 0, 0];
  for (const weight of weights) counts[weight] = (counts[weight] ?? 0) + 1;
  const [noData = 0, bad = 0, poor = 0, fair = 0, excellent = 0] = counts;
  return { excellent, fair, poor, bad, noData };
}

const withData = ({ excellent, fair, poor, bad }: IntervalCounts): number =>
  excellent + fair + poor + bad;

/** To a tenth, but never up to a perfect score. */
function rounded(score: number): number {
  const best = 4 * INTERVALS_PER_DAY;
  return Math.min(Math.round(10 * score) / 10, score < best ? best - 0.1 : best);
}

/** Intervals without data are left out, or else count with `missingWeight`. */
export function scoreOf(counts: IntervalCounts, missingWeight?: number): number {
  const { excellent, fair, poor, bad } = counts;
  const missing = missingWeight === undefined ? 0 : counts.noData;
  const intervals = withData(counts) + missing;
  const sum = 4 * excellent + 3 * fair + 2 * poor + bad + missing * (missingWeight ?? 0);
  return rounded(INTERVALS_PER_DAY * (intervals > 0 ? sum / intervals : (missingWeight ?? 0)));
}

interface Placing {
  rank: number | null;
  score: number | null;
  intervals: IntervalCounts;
}

/** Sorts in place, worst first, and numbers the places. Entries that are alike keep their order. */
function place(entries: Placing[]): void {
  const last = Number.MAX_SAFE_INTEGER;
  entries.sort(
    (a, b) => (a.score ?? last) - (b.score ?? last) || b.intervals.noData - a.intervals.noData,
  );
  entries.forEach((entry, at) => {
    const before = entries[at - 1];
    if (entry.score !== null) entry.rank = before?.score === entry.score ? before.rank : at + 1;
  });
}

/** Scores, sorts and places the paths. A few intervals say too little to stand beside a day. */
export function placePaths(paths: Placing[]): void {
  const most = paths.reduce((sofar, { intervals }) => Math.max(sofar, withData(intervals)), 1);
  for (const path of paths) {
    if (withData(path.intervals) * MOST_DATA_RATIO >= most) path.score = scoreOf(path.intervals);
  }
  place(paths);
}

export function hostsOf(paths: readonly RankedPath[], end: 'source' | 'destination'): RankedHost[] {
  const byHost = new Map<string, RankedPath[]>();
  for (const path of paths) {
    const own = byHost.get(path[end]) ?? [];
    own.push(path);
    byHost.set(path[end], own);
  }
  const hosts = [...byHost.keys()].sort().map((host): RankedHost => {
    const own = byHost.get(host) ?? [];
    const scores = own.flatMap(({ score }) => score ?? []);
    const intervals = noIntervals();
    for (const path of own) addIntervals(intervals, path.intervals);
    return {
      host,
      rank: null,
      score: scores.length > 0 ? rounded(scores.reduce((a, b) => a + b) / scores.length) : null,
      paths: own.length,
      rankedPaths: scores.length,
      timesAmongWorst: own.reduce((sum, path) => sum + path.daysAmongWorst, 0),
      intervals,
    };
  });
  place(hosts);
  return hosts;
}

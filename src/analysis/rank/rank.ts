import type { Archive } from '../../archive/archive.js';
import { quote, usageError } from '../../errors.js';
import { JUDGING_TESTS } from '../../mesh/links.js';
import { maintenanceOf, type Opening } from '../maintenance.js';
import { pathKey, type Pair } from '../series.js';
import { DAY_MS, INTERVAL_MS, judgeDay, type PathDay } from './day.js';
import { byNames, expectedPaths, latestJudged } from './read.js';
import {
  addIntervals,
  countIntervals,
  hostsOf,
  noIntervals,
  placePaths,
  scoreOf,
} from './scores.js';
import { DEFAULT_WORST, MOST_DAYS, rankingOptions, thresholdsOf } from './settings.js';
import type { PathFilter, RankedPath, Ranking, RankOptions } from './types.js';

/** By weight. */
const MARKS = '-1234';

const startOfDay = (ms: number): number => Math.floor(ms / DAY_MS) * DAY_MS;
const nameOfDay = (ms: number): string => new Date(ms).toISOString().slice(0, 10);

function parseDay(typed: string, nowMs: number): number {
  const word = typed.trim().toLowerCase();
  if (word === 'today') return startOfDay(nowMs);
  if (word === 'yesterday') return startOfDay(nowMs) - DAY_MS;
  const ms = /^\d{4}-\d\d-\d\d$/.test(word) ? Date.parse(word) : NaN;
  if (ms >= 0 && nameOfDay(ms) === word) return ms;
  throw usageError(`${quote(typed)} is not a day such as 2026-03-01, today or yesterday.`);
}

async function newestDay(archive: Archive, filter: PathFilter, nowMs: number): Promise<number> {
  const todayMs = startOfDay(nowMs);
  const until = new Date(todayMs + DAY_MS);
  for (const test of JUDGING_TESTS) {
    const today = archive.records({ ...filter, test, since: new Date(todayMs), until });
    if (!(await today[Symbol.asyncIterator]().next()).done) return todayMs;
  }
  const newest = await latestJudged(archive, { ...filter, until });
  const newestMs = newest.reduce((ms, { start }) => Math.max(ms, Date.parse(start)), 0);
  return startOfDay(newestMs || nowMs);
}

function blankPath({ source, destination }: Pair): RankedPath {
  return {
    source,
    destination,
    rank: null,
    score: null,
    scoreLow: 0,
    scoreHigh: 0,
    intervals: noIntervals(),
    daysAmongWorst: 0,
    roundTrip: false,
    clockTrouble: 0,
    maintenance: 0,
    days: [],
    weights: null,
  };
}

/** An interval that has not ended counts only if it has data. */
function addDay(path: RankedPath, own: PathDay | undefined, ended: number, alone: boolean) {
  const due = Math.max(ended, (own?.weights.findLastIndex(Boolean) ?? -1) + 1);
  const weights = own?.weights.subarray(0, due) ?? new Uint8Array(due);
  const intervals = countIntervals(weights);
  addIntervals(path.intervals, intervals);
  path.roundTrip ||= own?.roundTrip === true;
  path.clockTrouble += own?.clockTrouble.reduce((a, b) => a + b) ?? 0;
  if (alone)
    path.weights = Buffer.from(weights.map((weight) => MARKS.charCodeAt(weight))).toString();
  return { path, intervals, rank: null as number | null, score: null as number | null };
}

/** The intervals with data that a window touches. */
function countCovered({ weights }: PathDay, dayMs: number, openings: Opening[]): number {
  if (openings.length === 0) return 0;
  return weights.filter((weight, slot) => {
    const fromMs = dayMs + slot * INTERVAL_MS;
    const touches = ({ startMs, endMs }: Opening) =>
      startMs < fromMs + INTERVAL_MS && endMs > fromMs;
    return weight > 0 && openings.some(touches);
  }).length;
}

/** Ranks the paths of one day or many, as HADES does. It throws a usage error for a wrong option. */
export async function rank(archive: Archive, options: RankOptions = {}): Promise<Ranking> {
  const { days: length = 1, filter = {}, mesh, nowMs = Date.now() } = options;
  const thresholds = thresholdsOf(options.thresholds, mesh?.ranking?.thresholds);
  const worst = rankingOptions.worst.kind.parse(
    options.worst ?? mesh?.ranking?.worst ?? DEFAULT_WORST,
  );
  if (!Number.isInteger(length) || length < 1 || length > MOST_DAYS) {
    throw usageError(`A ranking covers 1 to ${MOST_DAYS} whole days, not ${length}.`);
  }
  const lastMs =
    options.day === undefined
      ? await newestDay(archive, filter, nowMs)
      : parseDay(options.day, nowMs);

  const expected = await expectedPaths(archive, mesh, filter);
  const paths = new Map(expected.map((pair) => [pathKey(pair), blankPath(pair)]));
  const days: string[] = [];
  let dueBefore = 0;
  for (let dayMs = lastMs - (length - 1) * DAY_MS; dayMs <= lastMs; dayMs += DAY_MS) {
    const judged = await judgeDay(archive, dayMs, filter, thresholds);
    for (const [key, own] of judged) {
      let path = paths.get(key);
      if (!path) {
        paths.set(key, (path = blankPath(own)));
        path.intervals.noData = dueBefore;
        path.days = days.map((day) => ({ day, rank: null, score: null }));
      }
      path.maintenance += countCovered(own, dayMs, maintenanceOf(mesh, own, dayMs, dayMs + DAY_MS));
    }
    const day = nameOfDay(dayMs);
    const ended = Math.floor(Math.min(DAY_MS, Math.max(0, nowMs - dayMs)) / INTERVAL_MS);
    const placings = [...paths].map(([key, path]) =>
      addDay(path, judged.get(key), ended, length === 1),
    );
    placePaths(placings);
    for (const { path, intervals, rank: place, score } of placings) {
      path.days.push({ day, rank: place, score });
      // In a small or healthy mesh, a flawless path would otherwise be among the worst.
      const flawed = intervals.fair + intervals.poor + intervals.bad > 0;
      if (place !== null && place <= worst && flawed) path.daysAmongWorst++;
    }
    days.push(day);
    dueBefore += ended;
  }

  const ranked = [...paths.values()].sort(byNames);
  for (const path of ranked) {
    path.scoreLow = scoreOf(path.intervals, 1);
    path.scoreHigh = scoreOf(path.intervals, 4);
  }
  placePaths(ranked);
  const [sources, destinations] = [hostsOf(ranked, 'source'), hostsOf(ranked, 'destination')];
  return { days, thresholds, worst, paths: ranked, sources, destinations };
}

import type { Filter } from '../../archive/archive.js';
import type { Mesh } from '../../mesh/mesh.js';
import type { Quality, Thresholds } from './quality.js';

export type PathFilter = Pick<Filter, 'source' | 'destination' | 'task'>;

export interface RankOptions {
  /** The last day in UTC: `2026-03-01`, `today` or `yesterday`. By default the newest with data. */
  day?: string | undefined;
  /** How many days, up to and with `day`. */
  days?: number | undefined;
  /** They override the mesh's. */
  thresholds?: Partial<Thresholds> | undefined;
  /** How many places of a day count as the worst. */
  worst?: number | undefined;
  filter?: PathFilter | undefined;
  /** Gives the thresholds, and the paths that should have data. */
  mesh?: Mesh | undefined;
  nowMs?: number | undefined;
}

/** Quarter hours. One that has not ended is not yet without data. */
export type IntervalCounts = Record<Quality | 'noData', number>;

export interface DayRank {
  day: string;
  rank: number | null;
  score: number | null;
}

export interface RankedPath {
  source: string;
  destination: string;
  /** 1 is the worst, and equal scores share a place. Null with too little data. */
  rank: number | null;
  /** 96 times the mean weight of the intervals with data. Null with too little data. */
  score: number | null;
  /** The score if every interval without data had been bad, and if it had been excellent. */
  scoreLow: number;
  scoreHigh: number;
  intervals: IntervalCounts;
  daysAmongWorst: number;
  /** Judged by round trips, on some day, for want of a one-way test. */
  roundTrip: boolean;
  /** Intervals in which a clock stepped, or drifted enough to hide a queue. */
  clockTrouble: number;
  /** Intervals with data in the mesh's maintenance windows. They count like any other. */
  maintenance: number;
  days: DayRank[];
  /** For a single day, a character for each interval: its weight from 4 to 1, or `-`. */
  weights: string | null;
}

export interface RankedHost {
  host: string;
  rank: number | null;
  /** The mean over its ranked paths. */
  score: number | null;
  paths: number;
  rankedPaths: number;
  /** The sum of its paths' `daysAmongWorst`. */
  timesAmongWorst: number;
  intervals: IntervalCounts;
}

/** Each list has the worst first, and last what has too little data. */
export interface Ranking {
  days: string[];
  thresholds: Thresholds;
  worst: number;
  paths: RankedPath[];
  sources: RankedHost[];
  destinations: RankedHost[];
}

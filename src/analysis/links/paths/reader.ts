import { setImmediate as pause } from 'node:timers/promises';
import type { Archive, Filter, Series } from '../../../archive/archive.js';
import { pointOfRecord, type Point } from '../../../archive/point.js';
import { RESOLUTIONS, type Resolution } from '../../../archive/rollup/resolutions.js';
import { seriesKey, seriesOf } from '../../series.js';
import type { Period } from '../source.js';
import type { Bursts } from './loss.js';

export type Level = Resolution | 'record';

/** What things cost, where reading one point costs 1. */
export const COST = { query: 300, record: 10, rollup: 10 };

export interface Wish extends Period {
  series: Series;
  /** How many rows it will bring. */
  rows: number;
  /** Where not all can be read, those that settle the most come first. */
  worth: number;
}

interface Job<Asked> {
  wishes: Asked[];
  filter: Filter;
  cost: number;
  worth: number;
}

/** Reads stretches of many series, singly or in one sweep as is cheaper, within a budget. */
export class Reader {
  /** What has been read, in the unit of `COST`. */
  spent = 0;

  constructor(
    private readonly archive: Archive,
    private readonly seriesCount: number,
  ) {}

  async points<Asked extends Wish>(
    wishes: Asked[],
    level: Level,
    budget: number,
    take: (wish: Asked, points: Point[]) => void,
  ): Promise<void> {
    for (const job of this.#plan(wishes, level === 'record' ? COST.record : 1, budget)) {
      const found = new Map(job.wishes.map(({ series }) => [seriesKey(series), [] as Point[]]));
      if (level === 'record') {
        for await (const record of this.archive.records(job.filter)) {
          found.get(seriesKey(seriesOf(record)))?.push(pointOfRecord(record));
        }
      } else {
        for await (const { series, points } of this.archive.points(job.filter, level)) {
          if (found.has(seriesKey(series))) found.set(seriesKey(series), points);
        }
      }
      for (const wish of job.wishes) take(wish, found.get(seriesKey(wish.series)) ?? []);
      // SQLite answers at once, so a collector would do nothing else meanwhile.
      await pause();
    }
  }

  /** Each wish's stretch is whole rollups of this resolution. */
  async bursts<Asked extends Wish>(
    wishes: Asked[],
    resolution: Resolution,
    budget: number,
    take: (wish: Asked, startMs: number, bursts: Bursts) => void,
  ): Promise<void> {
    for (const job of this.#plan(wishes, COST.rollup, budget)) {
      const asked = new Map(job.wishes.map((wish) => [seriesKey(wish.series), wish]));
      for await (const stored of this.archive.rollups(job.filter, resolution)) {
        const wish = asked.get(seriesKey(stored));
        const gauge = stored.rollup.gauges.find(({ name }) => name === 'lossBursts.count');
        const bursts = { records: gauge?.count ?? Infinity, count: gauge?.sum ?? 0 };
        if (wish) take(wish, Number(stored.start / 1_000_000n), bursts);
      }
      await pause();
    }
  }

  #plan<Asked extends Wish>(wishes: Asked[], rowCost: number, budget: number): Job<Asked>[] {
    const groups = new Map<string, Asked[]>();
    for (const wish of wishes) {
      const key = `${wish.startMs} ${wish.endMs} ${wish.series.test}`;
      const group = groups.get(key);
      if (group) group.push(wish);
      else groups.set(key, [wish]);
    }
    const jobs = [...groups.values()].flatMap((group) => this.#jobsOf(group, rowCost, budget));
    jobs.sort((a, b) => b.worth / b.cost - a.worth / a.cost);
    const limit = this.spent + budget;
    return jobs.filter(({ cost }) => {
      if (this.spent + cost > limit) return false;
      this.spent += cost;
      return true;
    });
  }

  #jobsOf<Asked extends Wish>(group: Asked[], rowCost: number, budget: number): Job<Asked>[] {
    const singles = group.map((wish) => ({
      wishes: [wish],
      filter: { ...wish.series, since: new Date(wish.startMs), until: new Date(wish.endMs) },
      cost: COST.query + rowCost * wish.rows,
      worth: wish.worth,
    }));
    const sum = (of: 'cost' | 'worth'): number => singles.reduce((all, job) => all + job[of], 0);
    const rowsCost = sum('cost') / group.length - COST.query;
    const cost = COST.query + this.seriesCount * (1 + rowsCost);
    if (!singles[0] || cost >= sum('cost') || cost > budget) return singles;
    const { test, since, until } = singles[0].filter;
    return [{ wishes: group, filter: { test, since, until }, cost, worth: sum('worth') }];
  }
}

export const rowsIn = ({ startMs, endMs }: Period, resolution: Resolution): number =>
  Math.ceil((endMs - startMs) / RESOLUTIONS[resolution]);

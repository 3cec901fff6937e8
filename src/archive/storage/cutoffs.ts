import { usageError } from '../../errors.js';
import type { Retention } from '../archive.js';
import type { Resolution } from '../rollup/index.js';
import { DAY_MS, floorTo, ROLLUP_TABLES, type TimedTable } from './tables.js';

/** For each table that has something to lose, the start of the first row to keep. */
export function cutoffsOf(retention: Retention, nowMs: number): [TimedTable, number][] {
  const before = (keptNs = Infinity): number => {
    if (typeof keptNs !== 'number' || !(keptNs >= 0)) {
      throw usageError('A retention is a number of nanoseconds, 0 or more.');
    }
    const cutoff = Math.floor(nowMs - keptNs / 1e6);
    return Number.isSafeInteger(cutoff) ? cutoff : -Infinity;
  };
  const cutoffs: [TimedTable, number][] = [
    ['packets', before(retention.packets)],
    ['records', before(retention.records)],
  ];
  for (const [name, { table, widthMs }] of Object.entries(ROLLUP_TABLES)) {
    cutoffs.push([table, floorTo(before(retention.rollups?.[name as Resolution]), widthMs)]);
  }
  // Last, and only where nothing is left that a double could be counted into.
  cutoffs.push(['receipts', floorTo(Math.min(...cutoffs.map(([, cutoff]) => cutoff)), DAY_MS)]);
  return cutoffs.filter(([, cutoff]) => cutoff > -Infinity);
}

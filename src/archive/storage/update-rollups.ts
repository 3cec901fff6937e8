import { decodeRollup, encodeRollup, merge, type Rollup } from '../rollup/index.js';
import { writeDigests } from './digests.js';
import { advanceHorizon } from './engine.js';
import { chunks, floorTo, inOrder, ROLLUP_TABLES } from './tables.js';
import type { Database, RollupTable, TimedTable } from './tables.js';

interface Part {
  start: number;
  series: number;
  rollup: Rollup;
}

interface Identity {
  start: number;
  key: string;
}

/** The parts merged for each interval and series, by the interval's start. */
function gather(parts: readonly Part[], widthMs: number): Map<number, Map<number, Rollup>> {
  const intervals = new Map<number, Map<number, Rollup>>();
  for (const { start, series, rollup } of parts) {
    const from = floorTo(start, widthMs);
    let interval = intervals.get(from);
    if (!interval) intervals.set(from, (interval = new Map<number, Rollup>()));
    const earlier = interval.get(series);
    interval.set(series, earlier ? merge(earlier, rollup) : rollup);
  }
  return intervals;
}

/** Gives the rollups as they now stand. */
async function addTo(
  db: Database,
  table: RollupTable,
  start: number,
  parts: Part[],
): Promise<Part[]> {
  const numbers = parts.map(({ series }) => series);
  const rows = await db
    .selectFrom(table)
    .select(['series', 'body'])
    .where('start', '=', start)
    .where('series', 'in', numbers)
    .execute();
  const stored = new Map(rows.map(({ series, body }) => [series, body]));
  const merged = parts.map(({ series, rollup }) => {
    const body = stored.get(series);
    return { start, series, rollup: body ? merge(decodeRollup(body), rollup) : rollup };
  });
  await db
    .insertInto(table)
    .values(merged.map(({ series, rollup }) => ({ start, series, body: encodeRollup(rollup) })))
    .onConflict((conflict) =>
      conflict
        .columns(['start', 'series'])
        .doUpdateSet((update) => ({ body: update.ref('excluded.body') })),
    )
    .execute();
  return merged;
}

/** Reads and writes each rollup once, however many of the parts fall in it. */
async function fold(db: Database, parts: readonly Part[], tails: Map<number, Part>): Promise<void> {
  const horizons = await db.selectFrom('horizons').selectAll().execute();
  // Each resolution is a multiple of the one before, and starts from its sums.
  for (const level of Object.values(ROLLUP_TABLES)) {
    const { table, widthMs } = level;
    const horizon = horizons.find(({ name }) => name === table)?.start ?? -Infinity;
    const sums: Part[][] = [];
    for (const [start, interval] of gather(parts, widthMs)) {
      const sum = Array.from(interval, ([series, rollup]) => ({ start, series, rollup }));
      sums.push(sum.sort((a, b) => a.series - b.series));
      if (start < horizon) continue;
      // An interval that still holds the tail is digested when that leaves it.
      const isLeft = ({ series }: Part) =>
        floorTo(tails.get(series)?.start ?? NaN, widthMs) !== start;
      for (const some of chunks(sum)) {
        const merged = await addTo(db, table, start, some);
        await writeDigests(db, level, start, merged.filter(isLeft));
      }
    }
    parts = sums.flat();
  }
}

/**
 * Adds new records. Merging is most of the cost of storing, so a record usually goes only into the
 * tail of its series, and a tail into the four resolutions when its five minutes are over.
 */
export async function updateRollups(
  db: Database,
  parts: readonly (Part & Identity)[],
): Promise<void> {
  const newest = new Map<number, Identity>();
  function offer(series: number, record: Identity): void {
    if (inOrder(record, newest.get(series) ?? record) >= 0) newest.set(series, record);
  }
  for (const part of parts) offer(part.series, part);
  const finished: Part[] = [];
  const latest = new Map<number, Part>();
  const intervals = [...gather(parts, ROLLUP_TABLES['5m'].widthMs)].sort(([a], [b]) => a - b);
  for (const [start, interval] of intervals) {
    for (const [series, rollup] of interval) {
      const earlier = latest.get(series);
      if (earlier) finished.push(earlier);
      latest.set(series, { start, series, rollup });
    }
  }
  for (const some of chunks([...latest.values()])) {
    const numbers = some.map(({ series }) => series);
    const rows = await db.selectFrom('tails').selectAll().where('series', 'in', numbers).execute();
    const stored = new Map(rows.map((row) => [row.series, row]));
    const tails = some.map(({ start, series, rollup }) => {
      const tail = stored.get(series);
      if (tail?.start === start) rollup = merge(decodeRollup(tail.body), rollup);
      else if (tail) finished.push({ start: tail.start, series, rollup: decodeRollup(tail.body) });
      if (tail?.newest_key)
        offer(series, { start: tail.newest_start ?? NaN, key: tail.newest_key });
      const { start: newest_start = null, key: newest_key = null } = newest.get(series) ?? {};
      return { start, series, body: encodeRollup(rollup), newest_start, newest_key };
    });
    await db
      .insertInto('tails')
      .values(tails)
      .onConflict((conflict) =>
        conflict.column('series').doUpdateSet((update) => ({
          start: update.ref('excluded.start'),
          body: update.ref('excluded.body'),
          newest_start: update.ref('excluded.newest_start'),
          newest_key: update.ref('excluded.newest_key'),
        })),
      )
      .execute();
  }
  if (finished.length > 0) await fold(db, finished, latest);
}

/** Hides from one resolution the tails that its retention has passed. */
export async function expireTails(db: Database, table: TimedTable, cutoff: number): Promise<void> {
  if (!table.startsWith('rollups')) return;
  const newest = await db
    .selectFrom('tails')
    .select('start')
    .where('start', '<', cutoff)
    .orderBy('start', 'desc')
    .limit(1)
    .executeTakeFirst();
  if (newest) await advanceHorizon(db, table, newest.start + 1);
}

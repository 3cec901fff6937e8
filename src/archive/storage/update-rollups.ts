import { decodeRollup, encodeRollup, merge, type Rollup } from '../rollup/index.js';
import { chunks, floorTo, ROLLUP_TABLES, type Database, type RollupTable } from './tables.js';

interface Part {
  start: number;
  series: number;
  rollup: Rollup;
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

async function addTo(db: Database, table: RollupTable, start: number, parts: Part[]): Promise<void> {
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
    return { start, series, body: encodeRollup(body ? merge(decodeRollup(body), rollup) : rollup) };
  });
  await db
    .insertInto(table)
    .values(merged)
    .onConflict((conflict) =>
      conflict
        .columns(['start', 'series'])
        .doUpdateSet((update) => ({ body: update.ref('excluded.body') })),
    )
    .execute();
}

/** Reads and writes each rollup once, however many of the parts fall in it. */
export async function updateRollups(db: Database, parts: readonly Part[]): Promise<void> {
  const horizons = await db.selectFrom('horizons').selectAll().execute();
  // Each resolution is a multiple of the one before, and starts from its sums.
  for (const { table, widthMs } of Object.values(ROLLUP_TABLES)) {
    const horizon = horizons.find(({ name }) => name === table)?.start ?? -Infinity;
    const sums: Part[][] = [];
    for (const [start, interval] of gather(parts, widthMs)) {
      const sum = Array.from(interval, ([series, rollup]) => ({ start, series, rollup }));
      sums.push(sum.sort((a, b) => a.series - b.series));
      if (start >= horizon) for (const some of chunks(sum)) await addTo(db, table, start, some);
    }
    parts = sums.flat();
  }
}

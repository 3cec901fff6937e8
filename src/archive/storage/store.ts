import { messageOf, quote, usageError } from '../../errors.js';
import type { Entry } from '../archive.js';
import { rollupOf, type Rollup } from '../rollup/index.js';
import type { Engine } from './engine.js';
import { checkVersion } from './migrations.js';
import { labelOf, lockSeries, type SeriesNumbers } from './series.js';
import { chunks, floorTo, keyOf, ROLLUP_TABLES, SLOT_MS, type Database } from './tables.js';
import { updateRollups } from './update-rollups.js';
import { routeOf, updateRoutes } from './update-routes.js';

export interface Prepared {
  identity: string;
  start: number;
  key: string;
  /** Set once the series has its number. */
  series: number;
  label: string;
  body: string;
  rollup: Rollup;
  route: string | undefined;
  packets: Uint8Array | undefined;
}

const identityOf = ({ start, key }: { start: number; key: string }): string => `${key}${start}`;

/** The work that needs no lock. It leaves out the doubles within the batch. */
export function prepare(entries: readonly Entry[]): Prepared[] {
  const distinct = new Map<string, Prepared>();
  entries.forEach((entry, index) => {
    try {
      const { record, packets } = entry;
      const start = Date.parse(record.start);
      if (Number.isNaN(start)) throw new Error(`its start, ${quote(record.start)}, is not a time`);
      const key = keyOf(record.id);
      const identity = identityOf({ start, key });
      if (distinct.has(identity)) return;
      distinct.set(identity, {
        identity,
        start,
        key,
        series: NaN,
        label: labelOf(record),
        body: JSON.stringify(record),
        rollup: rollupOf(record),
        route: routeOf(record),
        packets,
      });
    } catch (error) {
      throw usageError(
        `Entry ${index + 1} is not a record, so none was stored: ${messageOf(error)}.`,
      );
    }
  });
  return [...distinct.values()];
}

/** Writes receipts, and gives the items that had none. */
async function claim(db: Database, items: readonly Prepared[]): Promise<Prepared[]> {
  const claimed = new Set<string>();
  for (const some of chunks(items)) {
    const rows = await db
      .insertInto('receipts')
      .values(some.map(({ start, key }) => ({ start, key })))
      .onConflict((conflict) => conflict.doNothing())
      .returning(['start', 'key'])
      .execute();
    for (const row of rows) claimed.add(identityOf(row));
  }
  return items.filter((item) => claimed.has(item.identity));
}

async function insert(db: Database, items: readonly Prepared[], deliver: boolean): Promise<void> {
  for (const some of chunks(items)) {
    const records = some.map(({ start, key, series, body }) => {
      return { start, key, slot: floorTo(start, SLOT_MS), series, body };
    });
    await db.insertInto('records').values(records).execute();
    const traces = some.flatMap(({ start, key, packets }) =>
      packets?.length ? [{ start, key, body: packets }] : [],
    );
    if (traces.length > 0) await db.insertInto('packets').values(traces).execute();
    if (deliver) {
      const copies = some.map(({ start, key, body }) => ({ start, key, body }));
      await db.insertInto('outbox').values(copies).execute();
    }
  }
}

/** Gives the number of new records. It is safe to repeat after any failure. */
export async function store(
  engine: Engine,
  seriesNumbers: SeriesNumbers,
  batch: readonly Prepared[],
  deliver: boolean,
): Promise<number> {
  if (batch.length === 0) return 0;
  const numbers = await seriesNumbers.of(batch.map(({ label }) => label));
  for (const item of batch) item.series = numbers.get(item.label) ?? NaN;
  const starts = batch.map(({ start }) => start);
  const rollupTables = Object.values(ROLLUP_TABLES).map(({ table }) => table);
  for (const table of ['receipts', 'records', 'packets', ...rollupTables] as const) {
    await engine.makeRoom(table, starts);
  }
  return engine.db.transaction().execute(async (db) => {
    await engine.lock(db, 'shared');
    await checkVersion(db, engine.name);
    if (engine.kind === 'postgres') await lockSeries(db, numbers.values());
    const fresh = await claim(db, batch);
    await insert(db, fresh, deliver);
    const traces = fresh.flatMap(({ series, start, key, route }) =>
      route === undefined ? [] : [{ series, start, key, body: route }],
    );
    await updateRoutes(db, traces);
    await updateRollups(db, fresh);
    return fresh.length;
  });
}

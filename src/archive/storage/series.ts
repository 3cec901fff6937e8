import { sql } from 'kysely';
import type { ResultRecord } from '../../record/record.js';
import type { Filter, Series } from '../archive.js';
import { chunks, keyOf, storable, type Database } from './tables.js';

const COLUMNS = ['source', 'destination', 'test', 'task'] as const;
const MOST_CACHED_SERIES = 100_000;

export const labelOf = ({ source, destination, test, task }: ResultRecord): string =>
  JSON.stringify([source.name, destination.name, test, task ?? null]);

function rowOf(label: string): Series & { key: string } {
  const [source, destination, test, task] = JSON.parse(label) as [string, string, string, string?];
  return {
    key: keyOf(label),
    source: storable(source),
    destination: storable(destination),
    test: storable(test),
    task: typeof task === 'string' ? storable(task) : null,
  };
}

/** The numbers of series by their labels. A number is committed before use, and never changes. */
export class SeriesNumbers {
  readonly #known = new Map<string, number>();

  constructor(private readonly db: Database) {}

  async of(labels: readonly string[]): Promise<Map<string, number>> {
    if (this.#known.size > MOST_CACHED_SERIES) this.#known.clear();
    const numbers = new Map<string, number>();
    const fresh = new Set<string>();
    for (const label of labels) {
      const known = this.#known.get(label);
      if (known === undefined) fresh.add(label);
      else numbers.set(label, known);
    }
    // Sorted, so that two collectors never wait for each other's rows.
    for (const some of chunks([...fresh].sort(), 2000)) {
      const rows = some.map(rowOf);
      const keys = rows.map(({ key }) => key);
      await this.db
        .insertInto('series')
        .values(rows)
        .onConflict((conflict) => conflict.doNothing())
        .execute();
      const found = await this.db
        .selectFrom('series')
        .select(['key', 'id'])
        .where('key', 'in', keys)
        .execute();
      const labelsByKey = new Map(some.map((label, index) => [keys[index], label]));
      for (const { key, id } of found) {
        const label = labelsByKey.get(key) ?? '';
        numbers.set(label, id);
        this.#known.set(label, id);
      }
    }
    return numbers;
  }
}

/** A series has one writer at a time. All lock in the same order, so none can deadlock. */
export async function lockSeries(db: Database, numbers: Iterable<number>): Promise<void> {
  const sorted = [...numbers].sort((a, b) => a - b);
  for (const some of chunks(sorted, 5000)) {
    const rows = db.selectFrom('series').select('id').where('id', 'in', some);
    await rows.orderBy('id').forNoKeyUpdate().execute();
  }
}

export const picksSeries = (filter: Filter): boolean =>
  COLUMNS.some((column) => filter[column] !== undefined);

async function selectSeries(db: Database, filter: Filter): Promise<Map<number, Series>> {
  let query = db
    .selectFrom('series')
    .select(['id', ...COLUMNS])
    .orderBy('id');
  for (const column of COLUMNS) {
    const value = filter[column];
    if (value === null) query = query.where(column, 'is', null);
    else if (value !== undefined) query = query.where(column, '=', storable(value));
  }
  const found = new Map<number, Series>();
  for (const { id, source, destination, test, task } of await query.execute()) {
    found.set(id, Object.freeze({ source, destination, test, task }));
  }
  return found;
}

const wholeLists = new WeakMap<Database, Map<number, Series>>();

/** A series is never changed or removed, so their number tells whether a list still holds. */
async function allSeries(db: Database): Promise<ReadonlyMap<number, Series>> {
  const { rows } = await sql<{ count: number }>`select count(*) as count from series`.execute(db);
  const kept = wholeLists.get(db);
  if (kept && kept.size === rows[0]?.count) return kept;
  const all = await selectSeries(db, {});
  if (all.size <= MOST_CACHED_SERIES) wholeLists.set(db, all);
  return all;
}

/** One view of a whole mesh asks many times, and is answered from a list that is read once. */
export async function findSeries(db: Database, filter: Filter): Promise<Map<number, Series>> {
  const { source, destination, test, task } = filter;
  if (source !== undefined || destination !== undefined || task !== undefined) {
    return selectSeries(db, filter);
  }
  const found = new Map<number, Series>();
  const wanted = test && storable(test);
  (await allSeries(db)).forEach((series, number) => {
    if (wanted === undefined || series.test === wanted) found.set(number, series);
  });
  return found;
}

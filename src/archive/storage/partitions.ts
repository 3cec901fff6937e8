import { sql } from 'kysely';
import { advanceHorizon, type Engine } from './engine.js';
import { checkVersion } from './migrations.js';
import { DAY_MS, floorTo, type Database, type TimedTable } from './tables.js';

/** Part of the stored layout: a change needs a migration. */
const PARTITION_DAYS: Record<TimedTable, number> = {
  records: 1,
  packets: 1,
  rollups_5m: 1,
  rollups_15m: 7,
  rollups_1h: 28,
  rollups_1d: 112,
  // A multiple of all others, so that no row outlives its receipt.
  receipts: 112,
};

/** "path" in ASCII. The second half of the lock's key is the schema. */
const LOCK_CLASS = 0x70617468;

export const lockArchive: Engine['lock'] = async (transaction, mode) => {
  const take = sql.raw(mode === 'alone' ? 'pg_advisory_xact_lock' : 'pg_advisory_xact_lock_shared');
  await sql`select ${take}(${sql.lit(LOCK_CLASS)}, hashtext(current_schema()))`.execute(
    transaction,
  );
};

/** A partition is named by its first day since 1970, as in `records_20800`. */
const nameOf = (table: TimedTable, from: number): string => `${table}_${from / DAY_MS}`;

/** PostgreSQL's partitions. They are made and dropped while no collector stores. */
export class Partitions {
  readonly #known = new Set<string>();

  constructor(
    private readonly db: Database,
    private readonly archiveName: string,
  ) {}

  /** For when another collector may have dropped one. */
  forget(): void {
    this.#known.clear();
  }

  async make(table: TimedTable, starts: readonly number[]): Promise<void> {
    const widthMs = PARTITION_DAYS[table] * DAY_MS;
    for (const from of new Set(starts.map((start) => floorTo(start, widthMs)))) {
      const name = nameOf(table, from);
      if (this.#known.has(name)) continue;
      await this.#alter((db) =>
        sql`create table if not exists ${sql.id(name)} partition of ${sql.table(table)}
          for values from (${sql.lit(from)}) to (${sql.lit(from + widthMs)})`.execute(db),
      );
      this.#known.add(name);
    }
  }

  /** Drops the oldest partition, if all of it lies before `cutoff`. */
  async dropOldest(table: TimedTable, cutoff: number): Promise<boolean> {
    const { rows } = await sql<{ day: number | null }>`
      select min(substring(relname from '_(-?[0-9]+)$')::integer) as day
      from pg_inherits join pg_class on pg_class.oid = inhrelid
      where inhparent = ${table}::regclass`.execute(this.db);
    const day = rows[0]?.day ?? Infinity;
    const end = (day + PARTITION_DAYS[table]) * DAY_MS;
    if (end > cutoff) return false;
    const name = nameOf(table, day * DAY_MS);
    await this.#alter(async (db) => {
      await sql`drop table if exists ${sql.id(name)}`.execute(db);
      await advanceHorizon(db, table, end);
    });
    this.#known.delete(name);
    return true;
  }

  async #alter(change: (db: Database) => Promise<unknown>): Promise<void> {
    await this.db.transaction().execute(async (db) => {
      await lockArchive(db, 'alone');
      await checkVersion(db, this.archiveName);
      await change(db);
    });
  }
}

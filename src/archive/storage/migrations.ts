import { sql } from 'kysely';
import { archiveError, foreignError, missingError, type Engine } from './engine.js';
import type { Database } from './tables.js';

const WORDS = {
  sqlite: {
    serial: 'integer primary key',
    integer: 'integer',
    key: 'text',
    bytes: 'blob',
    timed: '',
    clustered: 'without rowid',
    compact: 'without rowid',
  },
  postgres: {
    serial: 'bigint generated always as identity primary key',
    integer: 'bigint',
    key: 'text collate "C"',
    bytes: 'bytea',
    timed: 'partition by range (start)',
    clustered: 'partition by range (start)',
    compact: '',
  },
};

export type Migration = (words: (typeof WORDS)[Engine['kind']]) => string[];

/** The first makes version 1. One that was released never changes: add the next. */
export const MIGRATIONS: readonly Migration[] = [
  ({ serial, integer, key, bytes, timed, clustered }) => [
    'create table pathgauge_migrations (version integer primary key)',
    `create table series (id ${serial}, key ${key} not null unique,
      source text not null, destination text not null, test text not null, task text)`,
    `create table records (start bigint not null, key ${key} not null, slot bigint not null,
      series bigint not null, body text not null, primary key (start, key)) ${timed}`,
    'create index records_by_series on records (slot, series)',
    `create table packets (start bigint not null, key ${key} not null, body ${bytes} not null,
      primary key (start, key)) ${timed}`,
    'create index packets_by_key on packets (key)',
    `create table receipts (start bigint not null, key ${key} not null,
      primary key (start, key)) ${clustered}`,
    ...['5m', '15m', '1h', '1d'].map(
      (name) => `create table rollups_${name} (start bigint not null, series bigint not null,
      body ${bytes} not null, primary key (start, series)) ${clustered}`,
    ),
    `create table tails (series ${integer} primary key, start bigint not null,
      body ${bytes} not null)`,
    'create table horizons (name text primary key, start bigint not null)',
    `create table outbox (position ${serial}, key ${key} not null, start bigint not null,
      body text not null)`,
    'create index outbox_by_key on outbox (key)',
    'create table agents (name text primary key, seen bigint not null, details text not null)',
  ],
  // It reads no more than the last row of a table, so it is as quick for a year as for a day.
  ({ serial, key, bytes, compact }) => [
    `create table digests (width bigint not null, start bigint not null, series bigint not null,
      body ${bytes} not null, primary key (width, start, series)) ${compact}`,
    `create table routes (series bigint not null, start bigint not null, key ${key} not null,
      body text not null, primary key (series, start, key)) ${compact}`,
    'create index routes_by_start on routes (start)',
    'alter table tails add column newest_start bigint',
    `alter table tails add column newest_key ${key}`,
    'create table unindexed (name text primary key, start bigint not null)',
    ...['records', 'rollups_5m', 'rollups_15m', 'rollups_1h', 'rollups_1d'].map(
      (table) => `insert into unindexed select '${table}', start from ${table}
      order by start desc limit 1`,
    ),
    `create table notes (topic ${key} not null, key ${key} not null, body text not null,
      primary key (topic, key))`,
    `create table events (position ${serial}, topic ${key} not null, start bigint not null,
      key ${key} not null, body text not null, unique (topic, start, key))`,
  ],
];

/** Also called by every write, since another process may have migrated the archive meanwhile. */
export async function checkVersion(
  db: Database,
  name: string,
  known = MIGRATIONS.length,
): Promise<number> {
  const { version } = await db
    .selectFrom('pathgauge_migrations')
    .select(sql<number | null>`max(version)`.as('version'))
    .executeTakeFirstOrThrow();
  if (version === null) throw foreignError(name);
  if (version <= known) return version;
  throw archiveError(
    'newer',
    `The archive ${name} has version ${version}, from a newer release; this one knows up to ` +
      `version ${known}. It was left as it is. Upgrade pathgauge.`,
  );
}

async function versionOf({ kind, name }: Engine, db: Database, known: number): Promise<number> {
  const { rows } = await (
    kind === 'sqlite'
      ? sql<{ name: string }>`select name from sqlite_master`
      : sql<{ name: string }>`select tablename as name from pg_tables
          where schemaname = current_schema() and tablename = 'pathgauge_migrations'`
  ).execute(db);
  if (rows.length === 0) return 0;
  if (!rows.some((row) => row.name === 'pathgauge_migrations')) throw foreignError(name);
  return checkVersion(db, name, known);
}

/** Applies the migrations that are due, all or none. */
export async function migrate(
  engine: Engine,
  create: boolean,
  migrations = MIGRATIONS,
): Promise<void> {
  const found = await versionOf(engine, engine.db, migrations.length);
  if (found === 0 && !create) throw missingError(engine.name);
  await engine.adopt();
  if (found === migrations.length) return;
  await engine.db.transaction().execute(async (db) => {
    await engine.lock(db, 'alone');
    let version = await versionOf(engine, db, migrations.length);
    for (const migration of migrations.slice(version)) {
      for (const statement of migration(WORDS[engine.kind])) await sql.raw(statement).execute(db);
      await db.insertInto('pathgauge_migrations').values({ version: ++version }).execute();
    }
  });
}

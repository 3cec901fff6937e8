import { existsSync, mkdirSync, statfsSync } from 'node:fs';
import { dirname } from 'node:path';
import type Sqlite from 'better-sqlite3';
import { Kysely, sql, SqliteDialect, type SqliteDatabase, type SqliteStatement } from 'kysely';
import { errnoOf, messageOf, type GaugeError } from '../../errors.js';
import {
  advanceHorizon,
  archiveError,
  corruptError,
  foreignError,
  fullError,
  missingError,
  type Engine,
} from './engine.js';
import { checkVersion } from './migrations.js';
import { PRUNE_STEP_ROWS, type Database, type Tables, type TimedTable } from './tables.js';

const BUSY_PATIENCE_MS = 60_000;
const MOST_CACHED_STATEMENTS = 64;

const isBusy = (error: unknown): boolean => /^SQLITE_(BUSY|PROTOCOL)/.test(errnoOf(error) ?? '');

function lacksSpace(file: string): boolean {
  try {
    const { bavail, bsize, ffree, files } = statfsSync(dirname(file));
    return bavail * bsize < 65_536 || (files > 0 && ffree === 0);
  } catch {
    return false;
  }
}

function explain(file: string, error: unknown): GaugeError {
  const code = errnoOf(error) ?? '';
  // Without room for its shared-memory file, SQLite speaks only of an I/O error.
  const vague = /^SQLITE_(IOERR|CANTOPEN)/.test(code);
  if (['SQLITE_FULL', 'ENOSPC', 'EDQUOT'].includes(code) || (vague && lacksSpace(file))) {
    return fullError(file);
  }
  if (code === 'SQLITE_NOTADB') return foreignError(file);
  if (code.startsWith('SQLITE_CORRUPT')) return corruptError(file, error);
  if (isBusy(error)) {
    return archiveError('busy', `Another process has kept ${file} locked for a minute.`);
  }
  const advice = /^(SQLITE_(CANTOPEN|READONLY)|EACCES|EROFS)/.test(code)
    ? ' It must be a file that this user may write, in a folder that this user may write.'
    : '';
  return archiveError('failed', `Cannot use the archive ${file}: ${messageOf(error)}.${advice}`);
}

async function loadDriver(): Promise<typeof Sqlite> {
  try {
    const { default: Driver } = await import('better-sqlite3');
    // The addon is loaded only with the first database.
    new Driver(':memory:').close();
    return Driver;
  } catch (error) {
    throw archiveError(
      'failed',
      'An SQLite archive needs the package better-sqlite3, which did not load ' +
        `(${messageOf(error).split('\n', 1).join()}). Install pathgauge again with a C++ ` +
        'compiler at hand, or use --db postgres://….',
    );
  }
}

/** Keeps prepared statements, and makes every transaction a writer's from its start. */
function adapt(connection: Sqlite.Database): SqliteDatabase {
  const statements = new Map<string, SqliteStatement>();
  return {
    close: () => connection.close(),
    prepare(text) {
      // A full disk rolls back by itself, and a second rollback would hide the cause.
      if (text === 'rollback' && !connection.inTransaction) return connection.prepare('select 1');
      const statement =
        statements.get(text) ?? connection.prepare(text === 'begin' ? 'begin immediate' : text);
      statements.delete(text);
      statements.set(text, statement);
      const [leastRecent] = statements.keys();
      if (leastRecent && statements.size > MOST_CACHED_STATEMENTS) statements.delete(leastRecent);
      return statement;
    },
  };
}

async function removeSome(db: Database, table: TimedTable, cutoff: number): Promise<boolean> {
  const key = sql.raw(table.startsWith('rollups') ? 'start, series' : 'start, key');
  const { rows } = await sql<{ start: number }>`
    delete from ${sql.table(table)} where (${key}) in (
      select ${key} from ${sql.table(table)} where start < ${cutoff}
      order by start limit ${PRUNE_STEP_ROWS}
    ) returning start`.execute(db);
  if (rows.length === 0) return false;
  await advanceHorizon(db, table, Math.max(...rows.map(({ start }) => start)) + 1);
  return true;
}

export async function openSqlite(file: string, create: boolean, lean = false): Promise<Engine> {
  if (!create && !existsSync(file)) throw missingError(file);
  const Driver = await loadDriver();
  let connection: Sqlite.Database;
  try {
    mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
    // SQLite's own wait would block the event loop, so `persist` does the waiting.
    connection = new Driver(file, { timeout: 0 });
  } catch (error) {
    throw explain(file, error);
  }
  const db = new Kysely<Tables>({ dialect: new SqliteDialect({ database: adapt(connection) }) });
  return {
    kind: 'sqlite',
    name: file,
    db,
    patienceMs: (error) => (isBusy(error) ? BUSY_PATIENCE_MS : 0),
    explain: (error) => explain(file, error),
    adopt() {
      connection.exec(`
        pragma page_size = 16384;
        pragma journal_mode = wal;
        pragma synchronous = full;
        pragma cache_size = ${lean ? -2048 : -32768};
        pragma wal_autocheckpoint = 2048;
        pragma journal_size_limit = 67108864;
        pragma temp_store = memory;`);
      return Promise.resolve();
    },
    lock: () => Promise.resolve(),
    makeRoom: () => Promise.resolve(),
    removeSome: (table, cutoff) =>
      db.transaction().execute(async (transaction) => {
        await checkVersion(transaction, file);
        return removeSome(transaction, table, cutoff);
      }),
  };
}

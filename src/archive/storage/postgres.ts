import { Kysely, PostgresDialect, sql } from 'kysely';
import pg from 'pg';
import { errnoOf, messageOf, usageError, type GaugeError } from '../../errors.js';
import { archiveError, corruptError, foreignError, fullError, type Engine } from './engine.js';
import { lockArchive, Partitions } from './partitions.js';
import type { Tables } from './tables.js';

const RECONNECT_PATIENCE_MS = 3000;
const CONFLICT_PATIENCE_MS = 30_000;
/** SQLSTATEs: serialization failure, deadlock, and no partition for a row. */
const CONFLICTS = ['40001', '40P01', '23514'];

function isDisconnection(error: unknown): boolean {
  const code = errnoOf(error) ?? '';
  if (error instanceof pg.DatabaseError) return /^(08|57P0[1-3]|53300|25P03)/.test(code);
  return /^E[A-Z_]+$/.test(code) || /connection|timeout|not queryable/i.test(messageOf(error));
}

/** The URL without any part that may hold a secret. */
function printable(url: string): string {
  // libpq allows a user without a host, for a Unix socket; a WHATWG URL does not.
  const address = url.replace('@/', '@localhost/');
  const parsed = URL.canParse(address) ? new URL(address) : undefined;
  // An unescaped / ? or # in a password makes its pieces look like a port, a path or a query.
  if (!parsed || /@/.test(parsed.pathname + parsed.hash) || /^[^=]*@/.test(parsed.search)) {
    throw usageError(
      '--db: This is not a URL like postgres://USER:PASSWORD@HOST:PORT/DATABASE. ' +
        'Percent-encode any / ? # or @ in the password.',
    );
  }
  const { protocol, username, host, pathname, searchParams } = parsed;
  const socket = searchParams.get('host');
  const place = `${address === url ? host : ''}${pathname}${socket ? `?host=${socket}` : ''}`;
  return `${protocol}//${username && `${username}@`}${place}`;
}

/** The driver's error is not kept as a cause, since it may carry the connection's settings. */
function explain(name: string, error: unknown): GaugeError {
  const code = errnoOf(error);
  const cause = messageOf(error) || (code ?? 'no reason given');
  if (code === '53100') return fullError(name);
  if (code === '42P07') return foreignError(name);
  if (code === 'XX001' || code === 'XX002') return corruptError(name, error);
  return isDisconnection(error)
    ? archiveError('unreachable', `Cannot reach the archive ${name}: ${cause}. Is PostgreSQL up?`)
    : archiveError('failed', `Cannot use the archive ${name}: ${cause}.`);
}

export function openPostgres(url: string): Engine {
  const name = printable(url);
  const types = new pg.TypeOverrides();
  types.setTypeParser(pg.types.builtins.INT8, Number);
  const pool = new pg.Pool({
    connectionString: url,
    fallback_application_name: 'pathgauge',
    max: 4,
    types,
    keepAlive: true,
    keepAliveInitialDelayMillis: 30_000,
    connectionTimeoutMillis: 15_000,
    query_timeout: 120_000,
    // A collector that froze or vanished must not hold its locks against the others.
    idle_in_transaction_session_timeout: 60_000,
  });
  // The pool replaces a broken connection, and a query on one fails by itself.
  const ignore = (): void => undefined;
  pool.on('error', ignore).on('connect', (client) => client.on('error', ignore));
  const db = new Kysely<Tables>({
    dialect: new PostgresDialect({
      pool,
      async onCreateConnection(connection) {
        // Merging relies on seeing what the last holder of a lock wrote, and agents on the commit.
        const settings = sql`select
          set_config('default_transaction_isolation', 'read committed', false),
          set_config('jit', 'off', false),
          set_config('synchronous_commit',
            replace(current_setting('synchronous_commit'), 'off', 'on'), false)`;
        await connection.executeQuery(settings.compile(db));
      },
    }),
  });
  const partitions = new Partitions(db, name);
  return {
    kind: 'postgres',
    name,
    db,
    patienceMs(error) {
      partitions.forget();
      if (CONFLICTS.includes(errnoOf(error) ?? '')) return CONFLICT_PATIENCE_MS;
      return isDisconnection(error) ? RECONNECT_PATIENCE_MS : 0;
    },
    explain: (error) => explain(name, error),
    adopt: () => Promise.resolve(),
    lock: lockArchive,
    makeRoom: (table, starts) => partitions.make(table, starts),
    removeSome: (table, cutoff) => partitions.dropOldest(table, cutoff),
  };
}

import { randomUUID } from 'node:crypto';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { usageError } from '../../errors.js';
import { wallNow } from '../../units/time.js';
import type { AgentNote, Archive, ArchiveOptions } from '../archive.js';
import { archiveFile } from '../data-folder.js';
import { archiveError, persist, type Engine } from './engine.js';
import { readLatest, readProgress } from './latest.js';
import { migrate } from './migrations.js';
import { keepNotes, readEvents, readNotes } from './notes.js';
import { backlog, delivered, pending } from './outbox.js';
import { readPoints } from './points.js';
import { pruneSteps } from './prune.js';
import { readHorizons, readRecords, readRollups, type Run } from './read.js';
import { readRoutes } from './routes.js';
import { findSeries, SeriesNumbers } from './series.js';
import { prepare, store } from './store.js';
import { instantOf, keyOf, msOf, storable } from './tables.js';

/** Between two steps of pruning, so that a waiting writer gets its turn. */
const PRUNE_PAUSE_MS = 10;

export async function openEngine(options: ArchiveOptions): Promise<Engine> {
  const { data, db, create = true, lean } = options;
  if (db !== undefined && /^postgres(ql)?:\/\//i.test(db)) {
    return (await import('./postgres.js')).openPostgres(db);
  }
  // Not quoted: a mistyped URL may hold a password.
  if (db !== undefined && /^$|:\/|^postgres(ql)?:|:.*@|password\s*=/i.test(db)) {
    throw usageError('--db: Give a URL that starts with postgres://, or the path of a file.');
  }
  const { openSqlite } = await import('./sqlite.js');
  return openSqlite(db === undefined ? archiveFile(data) : resolve(db), create, lean);
}

function archiveOn(engine: Engine): Archive {
  const numbers = new SeriesNumbers(engine.db);
  const underWay = new Set<Promise<unknown>>();
  let closing: Promise<void> | undefined;

  const run: Run = async (work) => {
    if (closing) throw archiveError('failed', `The archive ${engine.name} is closed.`);
    const result = persist(engine, () => work(engine.db));
    underWay.add(result);
    return result.finally(() => underWay.delete(result));
  };

  return {
    name: engine.name,
    async store(entries, { deliver = false } = {}) {
      const batch = prepare(entries);
      const stored = await run(() => store(engine, numbers, batch, deliver));
      return { stored, duplicates: entries.length - stored };
    },
    records: (filter = {}) => readRecords(run, filter),
    rollups: (filter, resolution) => readRollups(run, filter, resolution),
    points: (filter, resolution) => readPoints(run, filter, resolution),
    latest: (filter = {}) => readLatest(run, filter),
    progress: () => run(readProgress),
    routes: (filter = {}) => readRoutes(run, filter),
    horizons: () => run(readHorizons),
    notes: (topic) => run((db) => readNotes(db, topic)),
    keepNotes(topic, changes, events = []) {
      const call = keyOf(randomUUID());
      return run(() => keepNotes(engine, call, topic, changes, events));
    },
    events: (filter) => run((db) => readEvents(db, filter)),
    packetsOf: (id) =>
      run(async (db) => {
        const query = db.selectFrom('packets').select('body').where('key', '=', keyOf(id));
        return (await query.executeTakeFirst())?.body;
      }),
    paths: (filter = {}) => run(async (db) => [...(await findSeries(db, filter)).values()]),
    pending: (limit) => run((db) => pending(db, limit)),
    delivered: (ids) => run((db) => delivered(db, ids)),
    backlog: () => run(backlog),
    noteAgent: ({ name, seen, details = {} }) =>
      run(async (db) => {
        const note = { seen: msOf(seen), details: JSON.stringify(details) };
        await db
          .insertInto('agents')
          .values({ name: storable(name), ...note })
          .onConflict((conflict) => conflict.column('name').doUpdateSet(note))
          .execute();
      }),
    agents: () =>
      run(async (db) => {
        const rows = await db.selectFrom('agents').selectAll().orderBy('name').execute();
        return rows.map(({ name, seen, details }) => ({
          name,
          seen: instantOf(seen),
          details: JSON.parse(details) as AgentNote['details'],
        }));
      }),
    async prune(retention, now = wallNow(), signal) {
      const steps = pruneSteps(engine, run, retention, msOf(now));
      try {
        while (!signal?.aborted && !(await steps.next()).done) await sleep(PRUNE_PAUSE_MS);
      } catch (error) {
        // Once the archive is closed, the next step is refused.
        if (!closing) throw error;
      }
    },
    close: () => (closing ??= Promise.allSettled(underWay).then(() => engine.db.destroy())),
  };
}

export async function openStorage(options: ArchiveOptions): Promise<Archive> {
  const engine = await openEngine(options);
  try {
    await persist(engine, () => migrate(engine, options.create ?? true));
  } catch (error) {
    await engine.db.destroy();
    throw error;
  }
  return archiveOn(engine);
}

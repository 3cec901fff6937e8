import { usageError } from '../../errors.js';
import type { ArchiveEvent, EventFilter } from '../archive.js';
import type { Engine } from './engine.js';
import { checkVersion } from './migrations.js';
import { spanOf } from './read.js';
import { chunks, keyOf, PRUNE_STEP_ROWS, type Database } from './tables.js';

const MOST_EVENTS = 100_000;

/** As JSON, any text comes back unchanged from either database. */
const quoted = (text: string): string => JSON.stringify(text);

export async function readNotes(db: Database, topic: string): Promise<Map<string, string>> {
  const query = db.selectFrom('notes').select('body').where('topic', '=', quoted(topic));
  const notes = (await query.execute()).map(({ body }) => JSON.parse(body) as [string, string]);
  return new Map(notes.sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** It is safe to repeat with the same `call`, which keeps its events from being added twice. */
export async function keepNotes(
  engine: Engine,
  call: string,
  name: string,
  changes: ReadonlyMap<string, string | null>,
  events: readonly ArchiveEvent[],
): Promise<void> {
  if (events.some(({ atMs }) => !Number.isSafeInteger(Math.floor(atMs)))) {
    throw usageError('The time of an event is a number of milliseconds since 1970.');
  }
  if (changes.size + events.length === 0) return;
  const topic = quoted(name);
  const notes = [...changes].flatMap(([key, value]) =>
    value === null ? [] : [{ topic, key: keyOf(quoted(key)), body: JSON.stringify([key, value]) }],
  );
  const gone = [...changes].flatMap(([key, value]) => (value === null ? [keyOf(quoted(key))] : []));
  const history = events.map(({ atMs, body }, index) => {
    return { topic, start: Math.floor(atMs), key: `${call} ${index}`, body: quoted(body) };
  });
  await engine.db.transaction().execute(async (db) => {
    await engine.lock(db, 'shared');
    await checkVersion(db, engine.name);
    for (const keys of chunks(gone)) {
      await db.deleteFrom('notes').where('topic', '=', topic).where('key', 'in', keys).execute();
    }
    for (const some of chunks(notes)) {
      await db
        .insertInto('notes')
        .values(some)
        .onConflict((conflict) =>
          conflict
            .columns(['topic', 'key'])
            .doUpdateSet((update) => ({ body: update.ref('excluded.body') })),
        )
        .execute();
    }
    for (const some of chunks(history)) {
      const insert = db.insertInto('events').values(some);
      await insert.onConflict((conflict) => conflict.doNothing()).execute();
    }
  });
}

export async function readEvents(db: Database, filter: EventFilter): Promise<ArchiveEvent[]> {
  const { topic, limit = MOST_EVENTS } = filter;
  if (!(limit >= 0)) throw usageError('The limit of events is a number, 0 or more.');
  const { from, to } = spanOf(filter);
  const rows = await db
    .selectFrom('events')
    .select(['start', 'body'])
    .where('topic', '=', quoted(topic))
    .where('start', '>=', from)
    .where('start', '<', to)
    .orderBy('start', 'desc')
    .orderBy('position', 'desc')
    .limit(Math.min(Math.floor(limit), MOST_EVENTS))
    .execute();
  return rows.map(({ start, body }) => ({ atMs: start, body: JSON.parse(body) as string }));
}

/** Removes a bounded part of the events before `cutoff`. False if there were none. */
export async function removeEvents(db: Database, cutoff: number): Promise<boolean> {
  const old = db.selectFrom('events').select('position').where('start', '<', cutoff);
  const removal = db.deleteFrom('events').where('position', 'in', old.limit(PRUNE_STEP_ROWS));
  return (await removal.executeTakeFirst()).numDeletedRows > 0n;
}

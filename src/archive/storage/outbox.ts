import { sql } from 'kysely';
import type { ResultRecord } from '../../record/record.js';
import type { Backlog, Entry } from '../archive.js';
import { chunks, instantOf, keyOf, type Database } from './tables.js';

export async function pending(db: Database, limit: number): Promise<Entry[]> {
  const rows = await db
    .selectFrom('outbox')
    .leftJoin('packets', (join) =>
      join.onRef('packets.start', '=', 'outbox.start').onRef('packets.key', '=', 'outbox.key'),
    )
    .select(['outbox.body', 'packets.body as packets'])
    .orderBy('position')
    .limit(limit)
    .execute();
  return rows.map(({ body, packets }) => ({
    record: JSON.parse(body) as ResultRecord,
    ...(packets && { packets }),
  }));
}

export async function delivered(db: Database, ids: readonly string[]): Promise<void> {
  for (const keys of chunks(ids.map(keyOf), 1000)) {
    await db.deleteFrom('outbox').where('key', 'in', keys).execute();
  }
}

export async function backlog(db: Database): Promise<Backlog> {
  const { rows } = await sql<{ records: number; start: number | null }>`
    select (select count(*) from outbox) as records,
      (select start from outbox order by position limit 1) as start`.execute(db);
  const { records = 0, start = null } = rows[0] ?? {};
  return { records, oldest: start === null ? null : instantOf(start) };
}

import { sql } from 'kysely';
import type { ResultRecord } from '../../record/record.js';
import type { Filter } from '../archive.js';
import { list, markOf, scanRows, spanOf, type Row, type Run } from './read.js';
import { findSeries } from './series.js';
import { chunks, floorTo, SLOT_MS, type Database } from './tables.js';

const STEP_SERIES = 1000;

async function startBefore(db: Database, time: number): Promise<number> {
  const { rows } = await sql<{ start: number | null }>`
    select max(start) as start from records where start < ${time}`.execute(db);
  return rows[0]?.start ?? -Infinity;
}

/**
 * For each series, the newest acceptable record from `from` on and before its own end. It goes back
 * through the records in ever longer strides, so it is slow for a series that has long been silent.
 */
export async function searchBack(
  run: Run,
  ends: ReadonlyMap<number, number>,
  from: number,
  accept: (row: Row<string>) => boolean = () => true,
): Promise<Map<number, Row<string>>> {
  const found = new Map<number, Row<string>>();
  for (let to = Infinity, strideMs = 0; ; strideMs = 2 * strideMs + SLOT_MS) {
    const missing = [...ends].filter(([series]) => !found.has(series));
    const furthest = missing.reduce((most, [, end]) => Math.max(most, end), -Infinity);
    to = Math.min(to, furthest);
    const newest = to > from ? await run((db) => startBefore(db, to)) : -Infinity;
    if (newest < from) return found;
    const first = Math.max(from, floorTo(newest, SLOT_MS) - strideMs);
    const series = missing.filter(([, end]) => end > first).map(([number]) => number);
    const scan = { table: 'records', slotMs: SLOT_MS, series, from: first, to } as const;
    for await (const rows of scanRows<string>(run, scan)) {
      await run(() => {
        for (const row of rows) if (accept(row)) found.set(row.series, row);
        return Promise.resolve();
      });
    }
    to = first;
  }
}

/** What the tails point to. The body is null outside the span, and once it has been pruned. */
async function pointedTo(db: Database, series: number[], from: number, to: number) {
  const { rows } = await sql<{ series: number; start: number | null; body: string | null }>`
    select series, newest_start as start, (select body from records
      where records.start = newest_start and key = newest_key
      and newest_start >= ${from} and newest_start < ${to}) as body
    from tails where series in (${list(series)})`.execute(db);
  return rows;
}

export async function readProgress(db: Database): Promise<string> {
  const { rows } = await sql<{ total: string | null }>`
    select cast(sum(newest_start) as text) as total from tails`.execute(db);
  return rows[0]?.total ?? '';
}

export async function readLatest(run: Run, filter: Filter): Promise<ResultRecord[]> {
  const { from, to } = spanOf(filter);
  const numbers = [...(await run((db) => findSeries(db, filter))).keys()];
  // A tail knows nothing of the records that version 1 stored.
  const unindexed = await run((db) => markOf(db, 'unindexed', 'records'));
  const bodies = new Map<number, string>();
  const ends = new Map<number, number>();
  for (const some of chunks(numbers, STEP_SERIES)) {
    for (const { series, start, body } of await run((db) => pointedTo(db, some, from, to))) {
      const newest = Math.max(start ?? -Infinity, unindexed);
      if (body !== null && newest > unindexed) bodies.set(series, body);
      else ends.set(series, Math.min(to, newest + 1));
    }
  }
  for (const [series, { body }] of await searchBack(run, ends, from)) bodies.set(series, body);
  const ordered = numbers.flatMap((series) => bodies.get(series) ?? []);
  return run(() => Promise.resolve(ordered.map((body) => JSON.parse(body) as ResultRecord)));
}

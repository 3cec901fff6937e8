import { sql } from 'kysely';
import { pointOfRollup } from '../point.js';
import { decodeRollup, type Rollup } from '../rollup/index.js';
import { withPoint } from './digest-codec.js';
import type { Engine } from './engine.js';
import { checkVersion } from './migrations.js';
import { list, type Run } from './read.js';
import { lockSeries } from './series.js';
import { floorTo, PRUNE_STEP_ROWS, ROLLUP_TABLES, type Database, type Level } from './tables.js';

const NO_PAGE = new Uint8Array(0);
const BACKFILL_STEP_ROWS = 500;

/** Notes the points of the rollups that begin at `start`. The caller has locked their series. */
export async function writeDigests(
  db: Database,
  { widthMs: width, pageMs }: Level,
  start: number,
  rollups: readonly { series: number; rollup: Rollup }[],
): Promise<void> {
  if (rollups.length === 0) return;
  const page = floorTo(start, pageMs);
  const { rows } = await sql<{ series: number; body: Uint8Array }>`
    select series, body from digests where width = ${width} and start = ${page}
    and series in (${list(rollups.map(({ series }) => series))})`.execute(db);
  const stored = new Map(rows.map(({ series, body }) => [series, body]));
  const pages = rollups.map(({ series, rollup }) => {
    const point = pointOfRollup(rollup, start, start + width);
    const body = withPoint(stored.get(series) ?? NO_PAGE, (start - page) / width, point);
    return { width, start: page, series, body };
  });
  await db
    .insertInto('digests')
    .values(pages)
    .onConflict((conflict) =>
      conflict
        .columns(['width', 'start', 'series'])
        .doUpdateSet((update) => ({ body: update.ref('excluded.body') })),
    )
    .execute();
}

/** Removes a bounded part of the pages whose rollups are all gone. False if there were none. */
export async function removeDigests(db: Database, level: Level): Promise<boolean> {
  const { rows } = await sql`
    delete from digests where (width, start, series) in (
      select width, start, series from digests where width = ${level.widthMs}
      and start < (select start - ${level.pageMs - level.widthMs} from horizons
        where name = ${level.table})
      limit ${PRUNE_STEP_ROWS}
    ) returning start`.execute(db);
  return rows.length > 0;
}

/** Digests the next few rollups of one interval. Gives the last series, if more may follow. */
async function digestSome(engine: Engine, level: Level, start: number, after: number) {
  return engine.db.transaction().execute(async (db) => {
    await engine.lock(db, 'shared');
    await checkVersion(db, engine.name);
    const interval = db.selectFrom(level.table).where('start', '=', start);
    const next = interval.select('series').where('series', '>', after).orderBy('series');
    const numbers = (await next.limit(BACKFILL_STEP_ROWS).execute()).map(({ series }) => series);
    if (numbers.length === 0) return undefined;
    if (engine.kind === 'postgres') await lockSeries(db, numbers);
    const rows = await interval.select(['series', 'body']).where('series', 'in', numbers).execute();
    const rollups = rows.map(({ series, body }) => ({ series, rollup: decodeRollup(body) }));
    await writeDigests(db, level, start, rollups);
    return numbers.length === BACKFILL_STEP_ROWS ? numbers.at(-1) : undefined;
  });
}

/**
 * Digests the rollups that version 1 left, the newest first, and yields after each short
 * transaction. It may be left at any time, and run by several processes at once.
 */
export async function* backfill(engine: Engine, run: Run): AsyncGenerator<void> {
  for (;;) {
    const marks = await run((db) =>
      db.selectFrom('unindexed').selectAll().orderBy('start', 'desc').execute(),
    );
    const mark = marks.find(({ name }) => name !== 'records');
    const level = Object.values(ROLLUP_TABLES).find(({ table }) => table === mark?.name);
    if (!mark || !level) return;
    let after: number | undefined = 0;
    while (after !== undefined) {
      const last: number = after;
      after = await run(() => digestSome(engine, level, mark.start, last));
      yield;
    }
    const same = sql`name = ${mark.name} and start = ${mark.start}`;
    const earlier = sql`from ${sql.table(level.table)} where start < ${mark.start}`;
    await run(async (db) => {
      await sql`delete from unindexed where ${same} and not exists (select 1 ${earlier})`.execute(
        db,
      );
      await sql`update unindexed set start = coalesce((select max(start) ${earlier}), start)
        where ${same}`.execute(db);
    });
  }
}

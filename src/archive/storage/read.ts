import { sql, type RawBuilder, type SqlBool } from 'kysely';
import { quote, usageError } from '../../errors.js';
import type { ResultRecord } from '../../record/record.js';
import type { Filter, Horizons, Series, StoredRollup } from '../archive.js';
import { decodeRollup, merge, type Resolution } from '../rollup/index.js';
import { findSeries, picksSeries } from './series.js';
import { floorTo, instantOf, msOf, ROLLUP_TABLES, SLOT_MS } from './tables.js';
import type { Database, Level, RollupTable, TimedTable } from './tables.js';

/** Runs one short read. Nothing is held between two, so a slow reader hinders no writer. */
export type Run = <Result>(work: (db: Database) => Promise<Result>) => Promise<Result>;

const PAGE_ROWS = 1000;
/** The pairs of slot and series that one statement looks up. */
const MOST_LOOKUPS = 300;
/** With more series than this, every row of the time is visited instead. */
const MOST_LOOKED_UP_SERIES = 2000;
/** Beyond the range of a Date. */
const END_OF_TIME = 9e15;

interface Scan {
  table: 'records' | RollupTable;
  slotMs: number;
  /** All of them if absent. */
  series: readonly number[] | undefined;
  from: number;
  to: number;
}

export interface Row<Body> {
  start: number;
  tie: string | number;
  series: number;
  body: Body;
  /** The other part of a rollup that has a tail. */
  rest?: Body;
}

export const list = (numbers: readonly number[]) => sql.raw(numbers.join());

/** The tails as rows of a rollup table. */
function tailsOf({ slotMs, series }: Scan): RawBuilder<unknown> {
  const width = sql.lit(slotMs);
  const start = sql`start - (start % ${width} + ${width}) % ${width}`;
  return sql`(
    select ${start} as start, series, body from tails
    ${series ? sql`where series in (${list(series)})` : sql``}
  ) as tail`;
}

/** The rows of some slots, or without `slots` of the whole time, in order and after `last`. */
async function page<Body>(
  db: Database,
  scan: Scan,
  slots: number[] | undefined,
  last: Row<Body> | undefined,
): Promise<Row<Body>[]> {
  const { table, series, from, to } = scan;
  const tie = sql.ref(table === 'records' ? 'key' : 'series');
  // Adding 0 keeps a planner from the index that does not suit.
  const start = sql.raw(slots ? 'start + 0' : 'start');
  const conditions = [sql<SqlBool>`${start} >= ${last?.start ?? from} and ${start} < ${to}`];
  if (last) conditions.push(sql`(${start}, ${tie}) > (${last.start}, ${last.tie})`);
  if (series)
    conditions.push(sql`${sql.raw(slots ? 'series' : 'series + 0')} in (${list(series)})`);
  if (slots) {
    conditions.push(sql`${sql.ref(table === 'records' ? 'slot' : 'start')} in (${list(slots)})`);
  }
  if (table !== 'records') {
    const horizon = sql`(select start from horizons where name = ${table})`;
    conditions.push(sql`start + 0 >= coalesce(${horizon}, ${-END_OF_TIME})`);
  }
  const rowsOf = (source: RawBuilder<unknown>) => sql<Row<Body>>`
    select start, ${tie} as tie, series, body from ${source}
    where ${sql.join(conditions, sql` and `)}
    order by ${start}, ${tie} limit ${PAGE_ROWS}`;
  if (table === 'records') return (await rowsOf(sql.table(table)).execute(db)).rows;

  // One statement, so that a tail is never seen both apart and folded in.
  const { rows } = await sql<Row<Body>>`
    select * from (${rowsOf(sql.table(table))}) as folded
    union all select * from (${rowsOf(tailsOf(scan))}) as unfolded
    order by start, tie`.execute(db);
  const joined: Row<Body>[] = [];
  for (const row of rows) {
    const before = joined.at(-1);
    if (before?.start === row.start && before.tie === row.tie) before.rest = row.body;
    else joined.push(row);
  }
  return joined.slice(0, PAGE_ROWS);
}

/** The start of the first row at or after `from`, of any series. */
async function nextStart(db: Database, scan: Scan, from: number): Promise<number> {
  const first = (source: RawBuilder<unknown>) =>
    sql`select min(start) as start from ${source} where start >= ${from}`;
  const sources = [sql.table(scan.table), ...(scan.table === 'records' ? [] : [tailsOf(scan)])];
  const query = sql.join(sources.map(first), sql` union all `);
  const { rows } = await sql<{ start: number | null }>`${query}`.execute(db);
  return Math.min(...rows.map(({ start }) => start ?? Infinity));
}

async function* pages<Body>(run: Run, scan: Scan, slots?: number[]): AsyncGenerator<Row<Body>[]> {
  for (let last: Row<Body> | undefined; ;) {
    const rows = await run((db) => page(db, scan, slots, last));
    yield rows;
    if (rows.length < PAGE_ROWS) return;
    last = rows.at(-1);
  }
}

/** Looks a few series up slot by slot, so the cost does not grow with other paths or other days. */
export async function* scanRows<Body>(run: Run, scan: Scan): AsyncGenerator<Row<Body>[]> {
  const { slotMs, series, to } = scan;
  if (series?.length === 0 || scan.from >= to) return;
  if (!series || series.length > MOST_LOOKED_UP_SERIES) {
    yield* pages<Body>(run, scan);
    return;
  }
  for (let from = scan.from; from < to;) {
    const next = await run((db) => nextStart(db, scan, from));
    if (next >= to) return;
    const first = floorTo(next, slotMs);
    const length = Math.ceil(Math.min(MOST_LOOKUPS / series.length, (to - first) / slotMs));
    const slots = Array.from({ length }, (_, index) => first + index * slotMs);
    yield* pages<Body>(run, scan, slots);
    from = first + length * slotMs;
  }
}

/** Through `run`, which names the archive if a body is damaged. */
function decodeAll<From, To>(run: Run, rows: From[], decode: (row: From) => To): Promise<To[]> {
  return run(() => Promise.resolve(rows.map(decode)));
}

export const spanOf = ({ since, until }: Filter): { from: number; to: number } => ({
  from: since === undefined ? -END_OF_TIME : msOf(since),
  to: until === undefined ? END_OF_TIME : msOf(until),
});

/** Minus infinity where the table has none. */
export async function markOf(
  db: Database,
  kind: 'horizons' | 'unindexed',
  table: TimedTable,
): Promise<number> {
  const query = db.selectFrom(kind).select('start').where('name', '=', table);
  return (await query.executeTakeFirst())?.start ?? -Infinity;
}

export function levelOf(resolution: Resolution): Level {
  if (Object.hasOwn(ROLLUP_TABLES, resolution)) return ROLLUP_TABLES[resolution];
  const known = Object.keys(ROLLUP_TABLES).join(', ');
  throw usageError(`There are no rollups at ${quote(resolution)}. Choose from ${known}.`);
}

export async function readHorizons(db: Database): Promise<Horizons> {
  const rows = await db
    .selectFrom('horizons')
    .selectAll()
    .where('name', '!=', 'receipts')
    .execute();
  return Object.fromEntries(rows.map(({ name, start }) => [name.replace('rollups_', ''), start]));
}

export async function* readRecords(run: Run, filter: Filter): AsyncGenerator<ResultRecord> {
  const series = picksSeries(filter)
    ? [...(await run((db) => findSeries(db, filter))).keys()]
    : undefined;
  const scan: Scan = { table: 'records', slotMs: SLOT_MS, series, ...spanOf(filter) };
  for await (const rows of scanRows<string>(run, scan)) {
    yield* await decodeAll(run, rows, ({ body }) => JSON.parse(body) as ResultRecord);
  }
}

export async function* readRollups(
  run: Run,
  filter: Filter,
  resolution: Resolution,
): AsyncGenerator<StoredRollup> {
  const { table, widthMs } = levelOf(resolution);
  const { from, to } = spanOf(filter);
  const find = (): Promise<Map<number, Series>> => run((db) => findSeries(db, filter));
  let names = await find();
  const series = picksSeries(filter) ? [...names.keys()] : undefined;
  const scan: Scan = { table, slotMs: widthMs, series, from: floorTo(from, widthMs), to };
  for await (const rows of scanRows<Uint8Array>(run, scan)) {
    if (rows.some((row) => !names.has(row.series))) names = await find();
    yield* await decodeAll(run, rows, ({ start, series, body, rest }) => {
      const name = names.get(series);
      if (!name) throw new SyntaxError('a rollup belongs to no series');
      const times = { start: instantOf(start), end: instantOf(start + widthMs) };
      const rollup = decodeRollup(body);
      return { ...name, ...times, rollup: rest ? merge(rollup, decodeRollup(rest)) : rollup };
    });
  }
}

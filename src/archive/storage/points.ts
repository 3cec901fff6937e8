import { setImmediate as nextTurn } from 'node:timers/promises';
import { sql } from 'kysely';
import type { Filter, SeriesPoints } from '../archive.js';
import { pointOfRollup, type Point } from '../point.js';
import { decodeRollup, merge, type Resolution } from '../rollup/index.js';
import { decodePage } from './digest-codec.js';
import { levelOf, list, markOf, scanRows, spanOf, type Run } from './read.js';
import { findSeries } from './series.js';
import { chunks, floorTo, type Database, type Level } from './tables.js';

/** About how many pages, and how many tails, one statement reads. */
const STEP_PAGES = 1000;
const STEP_TAILS = 500;

/** The intervals of one resolution that start from `from` on and before `to`. */
type Stretch = Level & { from: number; to: number };

interface Parts {
  start: number;
  series: number;
  body: Uint8Array;
  rest?: Uint8Array | null;
}

function pointOfParts({ start, body, rest }: Parts, widthMs: number): Point {
  const rollup = rest ? merge(decodeRollup(body), decodeRollup(rest)) : decodeRollup(body);
  return pointOfRollup(rollup, start, start + widthMs);
}

/** The interval that holds the tail of a series has no digest yet, or a stale one. */
async function openPoints(db: Database, stretch: Stretch, series: number[]) {
  const { table, widthMs, from, to } = stretch;
  const width = sql.lit(widthMs);
  const start = sql`tails.start - (tails.start % ${width} + ${width}) % ${width}`;
  const { rows } = await sql<Parts>`
    select ${start} as start, series, body, (select body from ${sql.table(table)} as folded
      where folded.start = ${start} and folded.series = tails.series) as rest
    from tails where series in (${list(series)}) and ${start} >= ${from} and ${start} < ${to}
  `.execute(db);
  return rows.map((row) => [row.series, pointOfParts(row, widthMs)] as const);
}

/** The starts of the pages that any series has, found by skipping through the index. */
async function pageStarts(db: Database, { widthMs, pageMs, from, to }: Stretch) {
  const first = sql`select min(digests.start) from digests
    where width = ${widthMs} and digests.start < ${to}`;
  const { rows } = await sql<{ start: number }>`
    with recursive pages (start) as (
      select (${first} and digests.start >= ${floorTo(from, pageMs)})
      union all
      select (${first} and digests.start > pages.start) from pages where pages.start is not null
    ) select start from pages where start is not null`.execute(db);
  return rows.map(({ start }) => start);
}

async function digested(db: Database, stretch: Stretch, pages: number[], series: number[]) {
  const { widthMs, from, to } = stretch;
  const found = new Map<number, Point[]>();
  if (pages.length === 0) return found;
  const { rows } = await sql<Parts>`
    select start, series, body from digests
    where width = ${widthMs} and start in (${list(pages)}) and series in (${list(series)})
    order by start, series`.execute(db);
  for (const row of rows) {
    let points = found.get(row.series);
    if (!points) found.set(row.series, (points = []));
    for (const point of decodePage(row.body, row.start, widthMs)) {
      if (point.startMs >= from && point.startMs < to) points.push(point);
    }
  }
  return found;
}

/** The slow way, for the rollups of version 1 that have no digests yet. */
async function undigested(run: Run, { table, widthMs, from, to }: Stretch, series: number[]) {
  const found = new Map<number, Point[]>(series.map((number) => [number, []]));
  for await (const rows of scanRows<Uint8Array>(run, {
    table,
    slotMs: widthMs,
    series,
    from,
    to,
  })) {
    await run(() => {
      for (const row of rows) found.get(row.series)?.push(pointOfParts(row, widthMs));
      return nextTurn();
    });
  }
  return found;
}

function put(points: Point[], point: Point): void {
  const at = points.findLastIndex(({ startMs }) => startMs < point.startMs) + 1;
  points.splice(at, Number(points[at]?.startMs === point.startMs), point);
}

export async function* readPoints(
  run: Run,
  filter: Filter,
  resolution: Resolution,
): AsyncGenerator<SeriesPoints> {
  const level = levelOf(resolution);
  const span = spanOf(filter);
  const names = await run((db) => findSeries(db, filter));
  const horizon = await run((db) => markOf(db, 'horizons', level.table));
  const indexedFrom = 1 + (await run((db) => markOf(db, 'unindexed', level.table)));
  const from = Math.max(floorTo(span.from, level.widthMs), horizon);
  const old = { ...level, from, to: Math.min(span.to, indexedFrom) };
  const stretch = { ...level, from: Math.max(from, indexedFrom), to: span.to };

  // Tails first: one that moves on meanwhile leaves a digest, where the other order leaves a gap.
  const open = new Map<number, Point>();
  for (const some of chunks([...names.keys()], STEP_TAILS)) {
    for (const entry of await run((db) => openPoints(db, stretch, some))) open.set(...entry);
    await nextTurn();
  }
  const pages = await run((db) => pageStarts(db, stretch));
  const stepSeries = Math.ceil(STEP_PAGES / Math.max(pages.length, old.from < old.to ? 20 : 1));
  for (const some of chunks([...names], stepSeries)) {
    const numbers = some.map(([number]) => number);
    const earlier = old.from < old.to ? await undigested(run, old, numbers) : undefined;
    const later = await run((db) => digested(db, stretch, pages, numbers));
    for (const [number, series] of some) {
      const points = (earlier?.get(number) ?? []).concat(later.get(number) ?? []);
      const last = open.get(number);
      if (last) put(points, last);
      if (points.length > 0) yield { series, points };
    }
    // SQLite answers at once, so a collector would otherwise hear nothing until the end.
    await nextTurn();
  }
}

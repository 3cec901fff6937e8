import { sql } from 'kysely';
import type { Filter, Route, Series } from '../archive.js';
import { searchBack } from './latest.js';
import { list, markOf, scanRows, spanOf, type Run } from './read.js';
import { findSeries } from './series.js';
import { chunks, SLOT_MS } from './tables.js';
import { routesBefore, traceIn, type Trace } from './update-routes.js';

const STEP_SERIES = 500;

/** For each series: the list in force before `from`, and then changes or traces up to `to`. */
async function tracesOf(run: Run, series: number[], from: number, to: number) {
  const found = new Map<number, Trace[]>(series.map((number) => [number, []]));
  function add(trace: Trace | undefined): void {
    const own = trace && found.get(trace.series);
    if (own && own.at(-1)?.body !== trace.body) own.push(trace);
  }
  const inForce = await run((db) => routesBefore(db, series, from));
  for (const trace of inForce.values()) add(trace);

  // What version 1 stored is in the records alone.
  const indexedFrom = 1 + (await run((db) => markOf(db, 'unindexed', 'records')));
  const unknown = series.filter((number) => !inForce.has(number));
  const ends = new Map(unknown.map((number) => [number, Math.min(from, indexedFrom)]));
  const before = await searchBack(run, ends, spanOf({}).from, (row) => Boolean(traceIn(row)));
  for (const row of before.values()) add(traceIn(row));
  const scan = { table: 'records', slotMs: SLOT_MS, series, from } as const;
  for await (const rows of scanRows<string>(run, { ...scan, to: Math.min(to, indexedFrom) })) {
    (await run(() => Promise.resolve(rows.map(traceIn)))).forEach(add);
  }

  const changes = sql<Trace>`select * from routes where series in (${list(series)})
    and start >= ${from} and start < ${to} order by series, start, key`;
  (await run((db) => changes.execute(db))).rows.forEach(add);
  return found;
}

function routeIn({ start, body }: Trace, series: Series): Route {
  const [reached, hops] = JSON.parse(body) as [boolean, Route['hops']];
  return { series, startMs: start, hops, reached };
}

export async function readRoutes(run: Run, filter: Filter): Promise<Route[]> {
  const { from, to } = spanOf(filter);
  const names = await run((db) => findSeries(db, { ...filter, test: filter.test ?? 'trace' }));
  const routes: Route[][] = [];
  for (const some of chunks([...names], STEP_SERIES)) {
    const numbers = some.map(([number]) => number);
    const traces = await tracesOf(run, numbers, Math.min(from + 1, to), to);
    const decode = ([number, series]: [number, Series]): Route[] =>
      (traces.get(number) ?? []).map((trace) => routeIn(trace, series));
    routes.push(await run(() => Promise.resolve(some.flatMap(decode))));
  }
  return routes.flat();
}

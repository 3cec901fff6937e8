import { sql } from 'kysely';
import type { ResultRecord } from '../../record/record.js';
import { list, markOf, scanRows, type Row, type Run } from './read.js';
import { chunks, inOrder, PRUNE_STEP_ROWS, SLOT_MS, type Database, type Tables } from './tables.js';

/** Its body is the `routeOf` its record. */
export type Trace = Tables['routes'];

/** As JSON, whether the trace arrived, and its addresses. Undefined for any other record. */
export function routeOf({ test, hops, route }: ResultRecord): string | undefined {
  if (test !== 'trace' || !hops?.length) return undefined;
  return JSON.stringify([route?.reached ?? false, hops.map(({ address }) => address)]);
}

export function traceIn({ series, start, tie, body }: Row<string>): Trace | undefined {
  const route = routeOf(JSON.parse(body) as ResultRecord);
  return route === undefined ? undefined : { series, start, key: String(tie), body: route };
}

/** Of one series' traces in order, those that differ from the one before. */
const changesIn = (traces: readonly Trace[], before?: Trace): Trace[] =>
  traces.filter(({ body }, index) => body !== (traces[index - 1] ?? before)?.body);

/** Each series' last change that starts before `time`. */
export async function routesBefore(
  db: Database,
  series: number[],
  time = Number.MAX_SAFE_INTEGER,
): Promise<Map<number, Trace>> {
  const { rows } = await sql<Trace>`
    select routes.* from series cross join routes
    where id in (${list(series)}) and routes.series = id and routes.start = (
      select max(start) from routes as earlier where earlier.series = id and start < ${time}
    ) order by routes.key`.execute(db);
  return new Map(rows.map((row) => [row.series, row]));
}

/** A late trace may also make, or undo, a change at the trace after it. */
async function redo(db: Database, series: number, late: Trace[], newest: number) {
  const [from = 0, last = 0] = [late[0]?.start, late.at(-1)?.start];
  const run: Run = (work) => work(db);
  const scan = { table: 'records', slotMs: SLOT_MS, series: [series], from } as const;
  const traces: Trace[] = [];
  let next = Infinity;
  search: for await (const rows of scanRows<string>(run, { ...scan, to: newest + 1 })) {
    for (const row of rows) {
      if (row.start > next) break search;
      const trace = traceIn(row);
      if (trace) traces.push(trace);
      if (trace && trace.start > last) next = trace.start;
    }
  }
  await sql`delete from routes where series = ${series}
    and start between ${from} and ${Math.min(next, newest)}`.execute(db);
  return changesIn(traces, (await routesBefore(db, [series], from)).get(series));
}

async function insert(db: Database, changes: readonly Trace[]): Promise<void> {
  for (const some of chunks(changes)) await db.insertInto('routes').values(some).execute();
}

/** Adds new traces. Their records are stored already, and the tails do not know of them yet. */
export async function updateRoutes(db: Database, traces: readonly Trace[]): Promise<void> {
  if (traces.length === 0) return;
  const unindexed = await markOf(db, 'unindexed', 'records');
  const horizon = await markOf(db, 'horizons', 'records');
  const bySeries = new Map<number, Trace[]>();
  for (const trace of traces.filter(({ start }) => start > unindexed).sort(inOrder)) {
    const own = bySeries.get(trace.series) ?? [];
    bySeries.set(trace.series, own);
    own.push(trace);
  }
  for (const some of chunks([...bySeries.keys()])) {
    const tails = db.selectFrom('tails').select(['series', 'newest_start']);
    for (const { series, newest_start: newest } of await tails
      .where('series', 'in', some)
      .execute()) {
      if (newest === null) continue;
      const own = bySeries.get(series) ?? [];
      // Without the records around it, nobody can tell how long a late trace's list was in force.
      const late = own.filter(({ start }) => start <= newest && start >= horizon);
      if (late.length > 0) await insert(db, await redo(db, series, late, newest));
      bySeries.set(
        series,
        own.filter(({ start }) => start > newest),
      );
    }
    const last = await routesBefore(db, some);
    await insert(
      db,
      some.flatMap((series) => changesIn(bySeries.get(series) ?? [], last.get(series))),
    );
  }
}

/** Removes a bounded part of the lists that were replaced by `cutoff`. False if there were none. */
export async function removeRoutes(db: Database, cutoff: number): Promise<boolean> {
  const { rows } = await sql`
    delete from routes where (series, start, key) in (
      select series, start, key from routes as old where start < ${cutoff} and exists (
        select 1 from routes where series = old.series and start > old.start and start <= ${cutoff}
      ) order by start limit ${PRUNE_STEP_ROWS}
    ) returning start`.execute(db);
  return rows.length > 0;
}

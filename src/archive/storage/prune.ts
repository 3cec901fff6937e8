import type { Retention } from '../archive.js';
import { cutoffsOf } from './cutoffs.js';
import { backfill, removeDigests } from './digests.js';
import type { Engine } from './engine.js';
import { removeEvents } from './notes.js';
import type { Run } from './read.js';
import { ROLLUP_TABLES, type Database } from './tables.js';
import { expireTails } from './update-rollups.js';
import { removeRoutes } from './update-routes.js';

/** Of one pass. The rest waits for the next, so that it keeps neither retention nor `run` waiting. */
const BACKFILL_MS = 60_000;

/** Applies the retention and then goes on with the backfill. It yields between two transactions. */
export async function* pruneSteps(
  engine: Engine,
  run: Run,
  retention: Retention,
  nowMs: number,
): AsyncGenerator<void> {
  async function* repeat(step: (db: Database) => Promise<boolean>): AsyncGenerator<void> {
    while (await run(step)) yield;
  }
  const cutoffs = new Map(cutoffsOf(retention, nowMs));
  for (const [table, cutoff] of cutoffs) {
    yield* repeat(() => engine.removeSome(table, cutoff));
    await run((db) => expireTails(db, table, cutoff));
    const level = Object.values(ROLLUP_TABLES).find((each) => each.table === table);
    if (level) yield* repeat((db) => removeDigests(db, level));
    if (table === 'receipts') yield* repeat((db) => removeEvents(db, cutoff));
  }
  const [records, hours] = [cutoffs.get('records'), cutoffs.get('rollups_1h')];
  if (records !== undefined && hours !== undefined) {
    yield* repeat((db) => removeRoutes(db, Math.min(records, hours)));
  }
  const deadline = performance.now() + BACKFILL_MS;
  const steps = backfill(engine, run);
  while (performance.now() < deadline && !(await steps.next()).done) yield;
}

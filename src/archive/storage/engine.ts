import { setTimeout as sleep } from 'node:timers/promises';
import { errnoOf, GaugeError, messageOf } from '../../errors.js';
import type { Database, TimedTable } from './tables.js';

/** All that differs between the two databases. */
export interface Engine {
  readonly kind: 'sqlite' | 'postgres';
  /** Safe to print. */
  readonly name: string;
  readonly db: Database;
  /** How long it is worth trying again after this error. */
  patienceMs(error: unknown): number;
  explain(error: unknown): GaugeError;
  /** Settings that change the database, and so wait until it is known to be ours. */
  adopt(): Promise<void>;
  /** Keeps out, until the transaction ends, every other writer or only those who alter tables. */
  lock(transaction: Database, mode: 'alone' | 'shared'): Promise<void>;
  /** Makes the table ready for rows with these starts. */
  makeRoom(table: TimedTable, starts: readonly number[]): Promise<void>;
  /** Removes a bounded part of the rows that start before `cutoff`. False if there were none. */
  removeSome(table: TimedTable, cutoff: number): Promise<boolean>;
}

export function archiveError(
  code: 'busy' | 'corrupt' | 'failed' | 'foreign' | 'full' | 'missing' | 'newer' | 'unreachable',
  message: string,
): GaugeError {
  return new GaugeError(`archive-${code}`, 'local', message);
}

export const foreignError = (name: string): GaugeError =>
  archiveError(
    'foreign',
    `${name} is not a pathgauge archive, and was left as it is. Choose another with --data or --db.`,
  );

export const corruptError = (name: string, error: unknown): GaugeError =>
  archiveError(
    'corrupt',
    `The archive ${name} is corrupt (${messageOf(error)}). Restore a backup, or start a new one.`,
  );

export const fullError = (name: string): GaugeError =>
  archiveError(
    'full',
    `The disk that holds ${name} is full. What was stored before is safe. ` +
      'Free some space, and then shorten the retention.',
  );

export const missingError = (name: string): GaugeError =>
  archiveError('missing', `There is no archive at ${name}. Name one with --data or --db.`);

/** Runs work that is safe to repeat, through passing failures. */
export async function persist<Result>(
  engine: Engine,
  work: () => Promise<Result>,
): Promise<Result> {
  let firstFailure: number | undefined;
  for (let pauseMs = 2; ; pauseMs = Math.min(2 * pauseMs, 50)) {
    try {
      return await work();
    } catch (error) {
      if (error instanceof SyntaxError || errnoOf(error) === 'bad-rollup') {
        throw corruptError(engine.name, error);
      }
      if (error instanceof GaugeError) throw error;
      firstFailure ??= performance.now();
      if (performance.now() - firstFailure >= engine.patienceMs(error)) throw engine.explain(error);
      await sleep(Math.random() * pauseMs);
    }
  }
}

export async function advanceHorizon(db: Database, name: TimedTable, start: number): Promise<void> {
  await db
    .insertInto('horizons')
    .values({ name, start })
    .onConflict((conflict) =>
      conflict.column('name').doUpdateSet({ start }).where('horizons.start', '<', start),
    )
    .execute();
}

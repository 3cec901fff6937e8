import { hash } from 'node:crypto';
import type { Generated, Kysely } from 'kysely';
import { usageError } from '../../errors.js';
import type { Instant } from '../../units/time.js';
import { RESOLUTIONS, type Resolution } from '../rollup/resolutions.js';

export const DAY_MS = 86_400_000;
/** Records are indexed by slot and then series, so that new ones share a few pages. */
export const SLOT_MS = 300_000;

/** What one transaction of pruning removes, so that no writer waits long. */
export const PRUNE_STEP_ROWS = 2000;

/** `pageMs` is the time that a row of `digests` covers, and part of the stored layout. */
export const ROLLUP_TABLES = {
  '5m': { table: 'rollups_5m', widthMs: RESOLUTIONS['5m'], pageMs: DAY_MS / 12 },
  '15m': { table: 'rollups_15m', widthMs: RESOLUTIONS['15m'], pageMs: DAY_MS / 4 },
  '1h': { table: 'rollups_1h', widthMs: RESOLUTIONS['1h'], pageMs: DAY_MS },
  '1d': { table: 'rollups_1d', widthMs: RESOLUTIONS['1d'], pageMs: 24 * DAY_MS },
} as const satisfies Record<Resolution, unknown>;

export type Level = (typeof ROLLUP_TABLES)[Resolution];
export type RollupTable = Level['table'];
/** The tables that grow with time. Each has a `start`, and an index that begins with it. */
export type TimedTable = 'records' | 'packets' | 'receipts' | RollupTable;

/** Times are milliseconds since 1970. A `key` is the `keyOf` a record's id. */
export interface Tables extends Record<
  RollupTable,
  { start: number; series: number; body: Uint8Array }
> {
  pathgauge_migrations: { version: number };
  series: {
    id: Generated<number>;
    key: string;
    source: string;
    destination: string;
    test: string;
    task: string | null;
  };
  records: { start: number; key: string; slot: number; series: number; body: string };
  packets: { start: number; key: string; body: Uint8Array };
  /** One for each record ever stored. They outlive the records, to keep doubles out of rollups. */
  receipts: { start: number; key: string };
  /** A series' five minutes last stored, which no rollup table holds yet. Readers add it in. */
  tails: {
    series: number;
    start: number;
    body: Uint8Array;
    /** The series' newest record, of those stored since version 2. */
    newest_start: number | null;
    newest_key: string | null;
  };
  /** Pages of points: one for each rollup, but for the one that holds the tail of its series. */
  digests: { width: number; start: number; series: number; body: Uint8Array };
  /** Each trace whose hop list differs from the one before it. */
  routes: { series: number; start: number; key: string; body: string };
  /** Up to this start, a table has rows from version 1, which digests, tails and routes lack. */
  unindexed: { name: string; start: number };
  /** Rollups that start before this count as pruned, so that none is ever shown in part. */
  horizons: { name: string; start: number };
  /** It has its own copy, so that retention need not know about delivery. */
  outbox: { position: Generated<number>; key: string; start: number; body: string };
  notes: { topic: string; key: string; body: string };
  events: { position: Generated<number>; topic: string; start: number; key: string; body: string };
  agents: { name: string; seen: number; details: string };
}

export type Database = Kysely<Tables>;

/** 96 bits that stand for a text of any length and content. */
export const keyOf = (text: string): string => hash('sha256', text, 'base64url').slice(0, 16);

export const floorTo = (ms: number, widthMs: number): number => Math.floor(ms / widthMs) * widthMs;

/** The order of records. */
export const inOrder = (a: { start: number; key: string }, b: typeof a): number =>
  a.start - b.start || Number(a.key > b.key) - Number(a.key < b.key);

export const instantOf = (ms: number): Instant => (BigInt(ms) * 1_000_000n) as Instant;

export function msOf(time: Instant | Date): number {
  if (typeof time === 'bigint') return Number(time / 1_000_000n);
  if (time instanceof Date && !Number.isNaN(time.getTime())) return time.getTime();
  throw usageError('Give a time as a Date, or as a bigint of nanoseconds since 1970.');
}

/** PostgreSQL's text cannot hold NUL, and UTF-8 cannot hold half of a surrogate pair. */
export const storable = (text: string): string => text.replace(/[\0\p{Surrogate}]/gu, '\uFFFD');

/** Pieces that fit one statement. */
export function* chunks<Item>(items: readonly Item[], size = 250): Generator<Item[]> {
  for (let index = 0; index < items.length; index += size) yield items.slice(index, index + size);
}

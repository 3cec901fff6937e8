import type { Archive, Series } from '../../archive/archive.js';
import type { ResultRecord } from '../../record/record.js';
import type { Sample } from './predictors.js';

export type RateKind =
  'gridftp' | 'tcp' | 'udp' | 'udp-search' | 'udp-sweep' | 'available' | 'capacity';

/** How the truth lies to a figure. Null where the figure is the estimate itself. */
export type Bound = 'at-least' | 'at-most' | null;

interface Reading {
  kind: RateKind;
  value: number;
  /** Something other than the path set the rate. */
  held: boolean;
}

interface Rate extends Reading, Sample {
  endMs: number;
  /** Rates with the same key measured the same thing. */
  key: string;
  sweep: string | undefined;
}

/** Comparable rates, oldest first. */
export interface RateHistory {
  series: Series;
  kind: RateKind;
  /** On what the path gives, as most of the newest samples have it. */
  bound: Bound;
  samples: Sample[];
  /** The end of the newest. */
  newestMs: number;
}

export const RATE_TESTS = ['gridftp', 'tcp', 'udp', 'capacity'];

const DAY_MS = 86_400_000;
/** No earlier day is read once there are this many, and no more are used. */
const ENOUGH_RATES = 5000;
/** Below this share of what was offered, the path was the limit. */
const KEPT_UP = 0.9;
/** A short TCP test stays well under its `--rate` even on an empty path. */
const NEAR_PACE = 0.7;
/** Smaller datagrams measure packets a second rather than bits. */
const FULL_PAYLOAD = 1000;
/** A transfer that is below both spends much of its time in TCP's slow start. */
const SMALL_TRANSFER = { bytes: 100e6, ms: 3000 };
const SHORTEST_PARTIAL_MS = 1000;
const HOLDING_WARNINGS = ['rate-capped', 'buffer-capped', 'host-limited', 'host-stalled'];
const SETTINGS = ['rate', 'rateBps', 'payload', 'streams', 'bufferBytes', 'congestion', 'dscp'];

const lengthMsOf = ({ start, end }: ResultRecord): number => Date.parse(end) - Date.parse(start);
export const warns = ({ warnings = [] }: ResultRecord, ...codes: string[]): boolean =>
  warnings.some(({ code }) => codes.includes(code));

function ofTcp(record: ResultRecord, value: number): Reading {
  const paced = value >= NEAR_PACE * Number(record.parameters.rateBps ?? Infinity);
  const held = paced || Boolean(record.limitedBy) || warns(record, ...HOLDING_WARNINGS);
  return { kind: 'tcp', value, held };
}

function ofUdp(record: ResultRecord): Reading | undefined {
  const { series, search, throughput, parameters, limitedBy } = record;
  const tiny = Number(parameters.payload ?? Infinity) < FULL_PAYLOAD;
  if (series?.kind === 'search') {
    if (!search?.rateBps) return undefined;
    return { kind: 'udp-search', value: search.rateBps, held: tiny || search.limit !== 'path' };
  }
  const value = throughput?.receiveBps ?? null;
  // The set-up's small packets did arrive, so this tells of the MTU and not of a rate.
  if (value === null || warns(record, 'nothing-arrived')) return undefined;
  const asked = parameters.rate === 'max' ? Infinity : Number(parameters.rate) || 0;
  const filled = value < KEPT_UP * Math.max(asked, throughput?.sendBps ?? 0);
  return { kind: series ? 'udp-sweep' : 'udp', value, held: tiny || !filled || Boolean(limitedBy) };
}

function ofTrains({ available, capacity }: ResultRecord): Reading | undefined {
  const range = available ?? capacity;
  if (!range) return undefined;
  const value = (range.lowBps + (range.highBps ?? range.lowBps)) / 2;
  return { kind: available ? 'available' : 'capacity', value, held: range.highBps === null };
}

function ofTransfer(record: ResultRecord): Reading | undefined {
  const value = record.throughput?.receiveBps ?? record.throughput?.sendBps;
  if (!value || record.status !== 'ok') return undefined;
  const ms = lengthMsOf(record);
  const held = ms < SMALL_TRANSFER.ms && (value * ms) / 8000 < SMALL_TRANSFER.bytes;
  return { kind: 'gridftp', value, held };
}

/** Nothing for a test that failed, which says nothing of the rate. */
function readingOf(record: ResultRecord): Reading | undefined {
  const { test, status, error, throughput } = record;
  if (status === 'failed' || status === 'deferred') return undefined;
  if (test === 'capacity') return ofTrains(record);
  if (test === 'gridftp') return ofTransfer(record);
  const broken = error?.owner === 'network' || lengthMsOf(record) < SHORTEST_PARTIAL_MS;
  if (status === 'partial' && broken) return undefined;
  if (test === 'udp') return ofUdp(record);
  return typeof throughput?.receiveBps === 'number'
    ? ofTcp(record, throughput.receiveBps)
    : undefined;
}

function rateOf(record: ResultRecord): Rate | undefined {
  const reading = readingOf(record);
  if (!reading) return undefined;
  const { parameters, series, start, end } = record;
  // Transfers come as their users make them, and the steps of a series differ by design.
  const settings = series ? [] : SETTINGS.map((name) => parameters[name]);
  const key = JSON.stringify([reading.kind, reading.kind === 'gridftp' ? reading.held : settings]);
  const sweep = series?.kind === 'sweep' ? series.id : undefined;
  return { ...reading, atMs: Date.parse(start), endMs: Date.parse(end), key, sweep };
}

/** A sweep counts once, with its highest rate. It is held unless some step filled the path. */
function joinSweeps(rates: readonly Rate[]): Rate[] {
  const sweeps = new Map<string, Rate>();
  return rates.filter((rate) => {
    if (rate.sweep === undefined) return true;
    const first = sweeps.get(rate.sweep);
    if (!first) return sweeps.set(rate.sweep, rate);
    first.value = Math.max(first.value, rate.value);
    first.held &&= rate.held;
    first.endMs = rate.endMs;
    return false;
  });
}

function historyOf(series: Series, kind: RateKind, rates: readonly Rate[]): RateHistory {
  const recent = rates.slice(-5);
  const held = 2 * recent.filter((rate) => rate.held).length >= recent.length;
  return {
    series,
    kind,
    bound: held ? 'at-least' : kind === 'capacity' ? 'at-most' : null,
    samples: rates.slice(-ENOUGH_RATES).map(({ atMs, value }) => ({ atMs, value })),
    newestMs: rates.reduce((newest, { endMs }) => Math.max(newest, endMs), -Infinity),
  };
}

/**
 * A series' rates, apart for each kind and setting, the most recently measured first. They come from
 * records, since a rollup has forgotten what was asked of each test.
 */
export async function readRates(
  archive: Archive,
  series: Series,
  sinceMs: number,
  untilMs: number,
): Promise<RateHistory[]> {
  const rates: Rate[] = [];
  for (let toMs = untilMs; toMs > sinceMs && rates.length < ENOUGH_RATES; toMs -= DAY_MS) {
    const day = { since: new Date(Math.max(sinceMs, toMs - DAY_MS)), until: new Date(toMs) };
    for await (const record of archive.records({ ...series, ...day })) {
      const rate = rateOf(record);
      if (rate) rates.push(rate);
    }
  }
  const groups = new Map<string, { kind: RateKind; alike: Rate[] }>();
  for (const rate of joinSweeps(rates.sort((a, b) => a.atMs - b.atMs))) {
    const group = groups.get(rate.key) ?? { kind: rate.kind, alike: [] };
    groups.set(rate.key, group);
    group.alike.push(rate);
  }
  return [...groups.values()]
    .map(({ kind, alike }) => historyOf(series, kind, alike))
    .sort((a, b) => b.newestMs - a.newestMs);
}

export const isSmallTransfers = ({ kind, bound }: Pick<RateHistory, 'kind' | 'bound'>): boolean =>
  kind === 'gridftp' && bound !== null;

/** What a reader must know to use such a rate. */
export function caveatOf(history: Pick<RateHistory, 'kind' | 'bound'>): string[] {
  if (isSmallTransfers(history)) return ['only small transfers, so the path may carry more'];
  if (history.bound === 'at-least') return ['the test did not fill the path, which may carry more'];
  return history.bound ? ['capacity alone, of which other traffic takes a part'] : [];
}

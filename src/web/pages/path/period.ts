import type { Span } from '../../api/types.js';
import { nowMs } from '../shell/live.js';
import type { Settings } from '../shell/router.js';

/** The time on view: between two moments, from one until now, or the latest so long. */
export type Period = Span | { sinceMs: number } | { lastMs: number };

export const MINUTE_MS = 60_000;
export const DAY_MS = 86_400_000;
export const SHORTEST_MS = 10;
/** The API's limit. */
export const LONGEST_MS = 3660 * DAY_MS;
/** Records come later than this, so a shorter view that followed now would stay empty. */
const SHORTEST_LIVE_MS = 10_000;
/** The API takes a smaller number for seconds, and refuses it. */
const EARLIEST_MS = 1e11;
const UNITS_MS = { d: DAY_MS, h: 60 * MINUTE_MS, m: MINUTE_MS, s: 1000 };

function ageOf(text: string): number | undefined {
  const [, amount, unit] = /^(\d{1,9})([dhms])$/.exec(text) ?? [];
  return unit ? Number(amount) * UNITS_MS[unit as keyof typeof UNITS_MS] : undefined;
}

function ageText(ms: number): string {
  const whole = Math.ceil(ms / 1000) * 1000;
  const [unit, size] = Object.entries(UNITS_MS).find(([, each]) => whole % each === 0) ?? ['s', 1];
  return `${whole / size}${unit}`;
}

function timeFrom(text: string): number {
  if (/^\d{1,14}$/.test(text)) return Number(text);
  return /^\d{4}-.*(Z|[+-]\d\d:\d\d)$/.test(text) ? Date.parse(text) : NaN;
}

export const isLive = (period: Period): boolean => !('untilMs' in period);

export function spanOf(period: Period, atMs: number): Span {
  if ('lastMs' in period) return { sinceMs: atMs - period.lastMs, untilMs: atMs };
  return { untilMs: atMs, ...period };
}

export const lengthOf = ({ sinceMs, untilMs }: Span): number => untilMs - sinceMs;

/** Undefined if the URL names no time. */
export function periodFrom(query: URLSearchParams): Period | 'unreadable' | undefined {
  const [since, until] = [query.get('since'), query.get('until')];
  if (since === null) return until === null ? undefined : 'unreadable';
  const lastMs = until === null ? ageOf(since) : undefined;
  const ends = { sinceMs: timeFrom(since), ...(until !== null && { untilMs: timeFrom(until) }) };
  const period = lastMs === undefined ? ends : { lastMs };
  const span = spanOf(period, nowMs());
  const sound = span.sinceMs >= EARLIEST_MS && lengthOf(span) > 0 && lengthOf(span) <= LONGEST_MS;
  return sound ? period : 'unreadable';
}

/** For the page's URL and the API's alike. */
export function settingsOf(period: Period): Settings {
  if ('lastMs' in period) return { since: ageText(period.lastMs), until: null };
  return { since: period.sinceMs, until: 'untilMs' in period ? period.untilMs : null };
}

/** Begins earlier by `ms`. */
export function widened(period: Period, ms: number): Period {
  if ('lastMs' in period) return { lastMs: period.lastMs + ms };
  return { ...period, sinceMs: period.sinceMs - ms };
}

export const following = (ms: number): Period => ({ lastMs: Math.max(SHORTEST_LIVE_MS, ms) });

/** Within the limits of zoom. One that reaches past now follows now. */
export function periodAround(middleMs: number, wantedMs: number): Period {
  const ms = Math.round(Math.min(LONGEST_MS, Math.max(SHORTEST_MS, wantedMs)));
  const sinceMs = Math.max(EARLIEST_MS, Math.round(middleMs - ms / 2));
  return sinceMs + ms > nowMs() ? following(ms) : { sinceMs, untilMs: sinceMs + ms };
}

/** `aboutMs` keeps its place on the screen. Without it the middle does, or now if that is followed. */
export function zoomed(period: Period, factor: number, aboutMs?: number): Period {
  const span = spanOf(period, nowMs());
  const [ms, middleMs] = [lengthOf(span) * factor, span.sinceMs + lengthOf(span) / 2];
  if (isLive(period) && aboutMs === undefined && ms >= SHORTEST_LIVE_MS) {
    return following(Math.min(LONGEST_MS, ms));
  }
  const pivotMs = aboutMs ?? middleMs;
  return periodAround(pivotMs + (middleMs - pivotMs) * factor, ms);
}

/** Moves by a share of its length. */
export function panned(period: Period, share: number): Period {
  const span = spanOf(period, nowMs());
  return periodAround(span.sinceMs + lengthOf(span) * (0.5 + share), lengthOf(span));
}

/** An event with some time on both sides. It still lasts if `endMs` is null. */
export function periodOfEvent(startMs: number, endMs: number | null): Period {
  const ms = (endMs ?? nowMs()) - startMs;
  return periodAround(startMs + ms / 2, ms === 0 ? 60 * MINUTE_MS : Math.max(2 * ms, MINUTE_MS));
}

import type { Series } from '../../../archive/archive.js';
import type { Point } from '../../../archive/point.js';
import { append, type Piece } from '../pieces.js';
import type { Period } from '../source.js';
import { isMixed, lostOnPath, SHARES, sharesOfRollup, stateOfRecord } from './loss.js';
import type { Bursts, Counts } from './loss.js';
import type { Level } from './reader.js';

/** A rollup, or a record with the time for which it speaks. */
export interface Span extends Period, Counts {
  level: Level;
  bursts?: Bursts;
}

/** What is known of one series in a period. */
export interface Track {
  series: Series;
  cadenceMs: number;
  /** The lowest of the segments that it judges. */
  degradedPercent: number;
  /** Up to when records are due, which is earlier than now while the next is under way. */
  dueUntilMs: number;
  /** In order. */
  spans: Span[];
  /** The newest record while it is fresh, from `dueUntilMs` to now. */
  newest?: Span;
}

/** A record may come this many cadences after the one before, without leaving a gap. */
const LATENESS = 1.5;

export function spanOf(point: Point, level: Level): Span {
  const { startMs, endMs, measured, failed, sent, lost, droppedByHost } = point;
  return { startMs, endMs, measured, failed, sent, lost, droppedByHost, level };
}

const dueIn = ({ cadenceMs, dueUntilMs }: Track, { startMs, endMs }: Period): number =>
  Math.max(1, Math.floor((Math.min(endMs, dueUntilMs) - startMs) / cadenceMs));

/** The share of a rollup's time for which a record measured. */
const coverageOf = (track: Track, span: Span): number =>
  span.measured / Math.max(span.measured + span.failed, dueIn(track, span));

/** Roughly how much of a rollup's time a closer look could judge otherwise; 0 if it is all alike. */
export function doubtMs(track: Track, span: Span): number {
  if (span.level === 'record' || span.bursts) return 0;
  const due = dueIn(track, span);
  // Failures and gaps are alike, but for telling when a series began.
  if (span.sent === 0 && (span !== track.spans[0] || span.failed >= due)) return 0;
  // A test with several records to a run has a multiple of those that are due.
  const odd = span.measured > due + 1 && span.measured % due !== 0 ? 1 / span.measured : 0;
  const lossy = isMixed(span, track.degradedPercent) ? lostOnPath(span) / span.sent : 0;
  return (1 - coverageOf(track, span) + odd + lossy) * (span.endMs - span.startMs);
}

/** A record speaks until the next. `records` start early enough to cover the period's start. */
export function spansOfRecords(track: Track, records: Point[], period: Period): Span[] {
  const { cadenceMs } = track;
  const ran = records.filter(({ measured, failed }) => measured + failed > 0);
  const spans: Span[] = [];
  for (const [at, record] of ran.entries()) {
    const nextMs = ran[at + 1]?.startMs ?? period.endMs;
    const ownEndMs = Math.max(record.endMs, record.startMs + cadenceMs);
    const endMs = nextMs - ownEndMs <= (LATENESS - 1) * cadenceMs ? nextMs : ownEndMs;
    const span = spanOf(record, 'record');
    span.startMs = Math.max(span.startMs, period.startMs);
    span.endMs = Math.min(endMs, period.endMs);
    if (span.endMs > span.startMs) spans.push(span);
  }
  return spans;
}

export function piecesOf(track: Track, degradedPercent: number): Piece[] {
  const pieces: Piece[] = [];
  for (const span of track.spans) {
    const endMs = Math.min(span.endMs, track.dueUntilMs);
    if (span.level === 'record') {
      append(pieces, span.startMs, endMs, SHARES[stateOfRecord(span, degradedPercent)]);
      continue;
    }
    const share = coverageOf(track, span);
    const { known, impaired, down } = sharesOfRollup(span, degradedPercent, span.bursts);
    const shares = { known: share * known, impaired: share * impaired, down: share * down };
    append(pieces, span.startMs, endMs, shares);
  }
  const { newest } = track;
  if (newest) {
    append(pieces, newest.startMs, newest.endMs, SHARES[stateOfRecord(newest, degradedPercent)]);
  }
  return pieces;
}

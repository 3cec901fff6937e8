import { isExact, type Piece } from './pieces.js';
import type { Period } from './source.js';

export interface Tally {
  /** The sum of the next five. */
  monitoredMs: number;
  upMs: number;
  degradedMs: number;
  downMs: number;
  uncertainMs: number;
  maintenanceMs: number;
  /** Time that was shared out by the counts of a rollup, since the records were not read. */
  estimatedMs: number;
  /** Up or Degraded, of the monitored time outside maintenance. Null if no state was known. */
  availabilityPercent: number | null;
  /** The same, of the time whose state was known. */
  measuredPercent: number | null;
}

/** What is left of the period, in order. */
function outside(period: Period, windows: readonly Period[]): Period[] {
  const rest: Period[] = [];
  let at = period.startMs;
  for (const { startMs, endMs } of windows.toSorted((a, b) => a.startMs - b.startMs)) {
    rest.push({ startMs: at, endMs: Math.min(startMs, period.endMs) });
    at = Math.max(at, endMs);
  }
  rest.push({ startMs: at, endMs: period.endMs });
  return rest.filter(({ startMs, endMs }) => endMs > startMs);
}

/** Rounded down, so that only a flawless time shows as 100. */
const percent = (part: number, whole: number): number => Math.floor((1e6 * part) / whole) / 1e4;

export function tally(pieces: readonly Piece[], period: Period, windows: readonly Period[]): Tally {
  const sums = { service: 0, known: 0, impaired: 0, down: 0, estimated: 0 };
  let first = 0;
  for (const { startMs, endMs } of outside(period, windows)) {
    sums.service += endMs - startMs;
    while ((pieces[first]?.endMs ?? Infinity) <= startMs) first++;
    for (let at = first, piece; (piece = pieces[at]) && piece.startMs < endMs; at++) {
      const lengthMs = Math.min(endMs, piece.endMs) - Math.max(startMs, piece.startMs);
      sums.known += piece.known * lengthMs;
      sums.impaired += piece.impaired * lengthMs;
      sums.down += piece.down * lengthMs;
      if (!isExact(piece)) sums.estimated += lengthMs;
    }
  }
  const monitoredMs = Math.max(0, Math.round(period.endMs - period.startMs));
  const [serviceMs, knownMs] = [Math.round(sums.service), Math.round(sums.known)];
  const [impairedMs, downMs] = [Math.round(sums.impaired), Math.round(sums.down)];
  return {
    monitoredMs,
    upMs: knownMs - impairedMs,
    degradedMs: impairedMs - downMs,
    downMs,
    uncertainMs: serviceMs - knownMs,
    maintenanceMs: monitoredMs - serviceMs,
    estimatedMs: Math.round(sums.estimated),
    availabilityPercent: knownMs > 0 ? percent(knownMs - downMs, serviceMs) : null,
    measuredPercent: knownMs > 0 ? percent(knownMs - downMs, knownMs) : null,
  };
}

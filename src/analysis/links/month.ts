import { quote, usageError } from '../../errors.js';
import { firstShowing, wallClockMs } from '../../units/zone.js';
import type { Period } from './source.js';

/** `typed` is as in 2026-03, or `this` or `last`. A month runs from midnight in the zone. */
export function monthOf(
  typed: string,
  timezone: string,
  nowMs: number,
): Period & { month: string } {
  const word = typed.trim().toLowerCase();
  const [, year, number] = /^(19[7-9]\d|2\d{3})-(0?[1-9]|1[0-2])$/.exec(word) ?? [];
  if (year === undefined && word !== 'this' && word !== 'last') {
    throw usageError(`${quote(typed)} is not a month. Write it as 2026-03, or as this or last.`);
  }
  const today = new Date(wallClockMs(nowMs, timezone));
  const first = (later: number): number =>
    year === undefined
      ? Date.UTC(today.getUTCFullYear(), today.getUTCMonth() - Number(word === 'last') + later)
      : Date.UTC(Number(year), Number(number) - 1 + later);
  const month = new Date(first(0)).toISOString().slice(0, 7);
  const startMs = firstShowing(first(0), timezone);
  if (startMs > nowMs) throw usageError(`The month ${month} has not begun.`);
  return { month, startMs, endMs: firstShowing(first(1), timezone) };
}

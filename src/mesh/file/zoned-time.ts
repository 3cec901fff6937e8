import { parseMoment } from '../../archive/query/moment.js';
import { quote, usageError } from '../../errors.js';
import { instantsShowing } from '../../units/zone.js';

const TIME = /^(\d{4}-\d\d-\d\d)(?:[T ]+(\d\d?:\d\d(?::\d\d(?:\.\d+)?)?))?\s*(Z|UTC|[+-][\d:]+)?$/i;

/** Reads a time in the zone, unless it has an offset of its own. */
export function parseZonedTime(typed: string, timezone: string): { ms: number; bareDate: boolean } {
  const [, date, clock, offset] = TIME.exec(typed.trim()) ?? [];
  let ms: number;
  try {
    const padded = (clock ?? '00:00').replace(/^\d:/, '0$&');
    ms = Number(parseMoment(`${date ?? ''}T${padded}${offset ?? 'Z'}`) / 1_000_000n);
  } catch {
    throw usageError(`${quote(typed)} is not a time on the calendar, such as 2026-03-01 22:00.`);
  }
  const [first, second] = offset === undefined ? instantsShowing(ms, timezone) : [ms];
  if (first === undefined || second !== undefined) {
    const trouble = first === undefined ? 'skip' : 'repeat';
    throw usageError(
      `The clocks of ${timezone} ${trouble} ${quote(typed)}. Add its offset from UTC, as in +01:00.`,
    );
  }
  return { ms: first, bareDate: clock === undefined };
}

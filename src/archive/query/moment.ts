import { quote, usageError } from '../../errors.js';
import { text } from '../../options/kinds.js';
import type { OptionKind } from '../../options/table.js';
import { parseDuration } from '../../units/duration.js';
import { days, instant, plus, wallNow, type Instant } from '../../units/time.js';

const FORMS = 'Give an age such as 2h, or a time such as 2026-03-01T14:00Z.';
const TIME =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?:(:\d\d)(?:\.(\d{1,9}))?)?)? ?(Z|UTC|[+-](?:[01]\d|2[0-3])(?::?[0-5]\d)?)?$/;
const LONGEST_AGE = days(36_500);

function zoneText(minutes: number): string {
  const clock = new Date(Math.abs(minutes) * 60_000).toISOString().slice(11, 16);
  return `${minutes < 0 ? '-' : '+'}${clock}`;
}

function zoneMinutes(zone: string): number {
  const [, sign, hours = 0, minutes = 0] = /^([+-])(\d\d):?(\d\d)?$/.exec(zone) ?? [];
  return (sign === '-' ? -1 : 1) * (60 * Number(hours) + Number(minutes));
}

/** Reads `now`, an age or a time. A zone may be left out only where local time is UTC. */
export function parseMoment(typed: string, now: Instant = wallNow()): Instant {
  const word = typed.trim().toUpperCase();
  if (word === 'NOW') return now;
  const [, date, clock = '00:00', second = ':00', fraction = '', zone] = TIME.exec(word) ?? [];
  if (date === undefined) {
    if (!/^[\d.][^-/:]*\p{L}$/u.test(word)) {
      throw usageError(`${quote(typed)} is not a time. ${FORMS}`);
    }
    const age = parseDuration(typed.trim().replace(/\s+ago$/i, ''));
    if (age > LONGEST_AGE) throw usageError(`${quote(typed)} is more than 100 years.`);
    return plus(now, 0 - age);
  }
  const plain = `${date}T${clock}${second}`;
  const ms = Date.parse(`${plain}Z`);
  // Date.parse takes 30 February for a day in March.
  if (Number.isNaN(ms) || !new Date(ms).toISOString().startsWith(plain)) {
    throw usageError(`${quote(typed)} is not on the calendar. ${FORMS}`);
  }
  const localMinutes = -new Date(plain).getTimezoneOffset();
  if (zone === undefined && localMinutes !== 0) {
    throw usageError(
      `${quote(typed)} has no time zone. Write ${plain}Z for UTC, ` +
        `or ${plain}${zoneText(localMinutes)} for this host's time.`,
    );
  }
  const utcMs = ms - 60_000 * zoneMinutes(zone ?? 'Z');
  return instant(BigInt(utcMs) * 1_000_000n + BigInt(fraction.padEnd(9, '0')));
}

export function moment(): OptionKind<Instant, string> {
  return { placeholder: 'TIME', parse: (input) => parseMoment(text('TIME').parse(input)) };
}

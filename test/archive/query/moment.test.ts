import { afterEach, expect, it, vi } from 'vitest';
import { parseMoment } from '../../../src/archive/query/moment.js';

const NOON = 1_772_366_400_000_000_000n;
const HOUR = 3_600_000_000_000n;

afterEach(() => vi.unstubAllEnvs());

it.each([
  ['now', NOON],
  ['2h', NOON - 2n * HOUR],
  ['1 day ago', NOON - 24n * HOUR],
  ['2026-03-01T12:00Z', NOON],
  ['2026-03-01 12:00:00.000123 utc', NOON + 123_000n],
  ['2026-03-01T17:30:00+05:30', NOON],
  ['2026-03-01T08:30-0330', NOON],
  ['2026-03-01Z', NOON - 12n * HOUR],
])('reads %s in any zone', (typed, expected) => {
  vi.stubEnv('TZ', 'Asia/Tokyo');
  expect(parseMoment(typed, NOON)).toBe(expected);
});

it.each([
  ['2026-02-30Z', /calendar/],
  ['2026-03-01T25:00Z', /calendar/],
  ['01/03/2026', /not a time/],
  ['1772366400', /not a time/],
  ['2026-03-01 12:00 CST', /not a time/],
  ['2y', /unknown unit/],
  ['99999w', /100 years/],
])('refuses %s', (typed, cause) => {
  expect(() => parseMoment(typed, NOON)).toThrow(cause);
});

it('takes a time without a zone only where both readings agree', () => {
  vi.stubEnv('TZ', 'UTC');
  expect(parseMoment('2026-03-01 12:00')).toBe(NOON);
  vi.stubEnv('TZ', 'Europe/Berlin');
  expect(() => parseMoment('2026-07-01 12:00')).toThrow(/12:00:00Z for UTC.*12:00:00\+02:00/);
});

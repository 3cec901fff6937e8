import { quote, usageError } from '../errors.js';
import { cleanQuantity, formatScaled, NUMBER, type Scale } from './number.js';
import { nanoseconds, type Duration } from './time.js';

const SPELLINGS: readonly (readonly [RegExp, number])[] = [
  [/^(ns|nsecs?|nanoseconds?)$/, 1],
  // The micro sign and the Greek letter look alike, and keyboards give either.
  [/^([u\u00b5\u03bc]s(ecs?)?|microseconds?)$/, 1e3],
  [/^(ms|msecs?|milliseconds?)$/, 1e6],
  [/^(s|secs?|seconds?)$/, 1e9],
  [/^(m|mins?|minutes?)$/, 60e9],
  [/^(h|hrs?|hours?)$/, 3600e9],
  [/^(d|days?)$/, 86_400e9],
  [/^(w|weeks?)$/, 604_800e9],
];

const SCALE: Scale = [
  ['ns', 1],
  ['µs', 1e3],
  ['ms', 1e6],
  ['s', 1e9],
  ['min', 60e9],
  ['h', 3600e9],
  ['d', 86_400e9],
];

const UNITS = 'ns, us, ms, s, m, h, d or w';
const TERM = String.raw`(${NUMBER})\s*(\p{L}+)\s*`;

/** Reads `250us`, `10 ms`, `1.5s` or `1h30m`, to the nearest nanosecond. */
export function parseDuration(text: string): Duration {
  const typed = cleanQuantity(text, 'a duration').toLowerCase();
  if (new RegExp(`^${NUMBER}$`).test(typed)) {
    if (Number(typed) === 0) return nanoseconds(0);
    throw usageError(`${quote(text)} needs a unit, as in ${typed}s or ${typed}ms.`);
  }
  if (!new RegExp(`^(?:${TERM})+$`, 'u').test(typed)) {
    throw usageError(
      `${quote(text)} is not a duration. Give each number a unit (${UNITS}), as in 10ms or 1h30m.`,
    );
  }
  let totalNs = 0;
  let previousNs = Infinity;
  for (const [, amount, unit = ''] of typed.matchAll(new RegExp(TERM, 'gu'))) {
    const unitNs = SPELLINGS.find(([spelling]) => spelling.test(unit))?.[1];
    if (unitNs === undefined) {
      throw usageError(`${quote(text)} has the unknown unit ${quote(unit)}. Use ${UNITS}.`);
    }
    if (unitNs >= previousNs) {
      throw usageError(`${quote(text)} must go from larger units to smaller ones, as in 1h30m.`);
    }
    previousNs = unitNs;
    totalNs += Number(amount) * unitNs;
  }
  if (totalNs > 0 && totalNs < 0.5) throw usageError(`${quote(text)} is less than a nanosecond.`);
  return nanoseconds(Math.round(totalNs));
}

/** Three significant digits, with a minus sign where it is due: `5.17 ms`, `-250 µs`. */
export function formatDuration(ns: number): string {
  return formatScaled(ns, SCALE);
}

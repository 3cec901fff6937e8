import { nanoseconds, type Duration } from '../../units/time.js';

/** Doubles with each failure. The random half keeps a mesh from calling back all at once. */
export function backOff(
  failures: number,
  first: Duration,
  longest: Duration,
  random: () => number = Math.random,
): Duration {
  return nanoseconds((Math.min(longest, first * 2 ** (failures - 1)) * (1 + random())) / 2);
}

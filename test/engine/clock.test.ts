import { expect, test } from 'vitest';
import { readWallClock, toMonotonic } from '../../src/engine/clock.js';
import { monotonicNow } from '../../src/units/time.js';

test("the wall clock and its monotonic time agree with Node's", () => {
  const [wallBefore, before] = [Date.now(), monotonicNow()];
  const time = readWallClock();
  const [after, wallAfter] = [monotonicNow(), Date.now()];
  expect(Number(time / 1_000_000n)).toBeGreaterThanOrEqual(wallBefore);
  expect(Number(time / 1_000_000n)).toBeLessThanOrEqual(wallAfter);
  expect(toMonotonic(time)).toBeGreaterThan(before - 10_000n);
  expect(toMonotonic(time)).toBeLessThan(after + 10_000n);
});

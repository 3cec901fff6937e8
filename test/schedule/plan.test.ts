import fc from 'fast-check';
import { expect, test } from 'vitest';
import { scheduleOffsets } from '../../src/schedule/offsets.js';
import { planTest, planWindow } from '../../src/schedule/plan.js';

const hades = { kind: 'hades', interval: 30e9, groupSize: 9, groupGap: 5e6 };

function sendTimes(plan) {
  if (plan === null) return [];
  const offsets = scheduleOffsets(Buffer.alloc(16), plan.slots, plan.count, plan.untilNs);
  return [...offsets].map((ns) => plan.startNs + ns);
}

/** The first packet is exact; each later wait is rounded by at most 2^-33 s. */
function expectTimes(actual, expected) {
  expect(actual).toHaveLength(expected.length);
  expect(actual[0]).toBe(expected[0]);
  expect(
    actual.filter((ns, index) => Math.abs(ns - expected[index]) > 1.5 + 0.117 * index),
  ).toEqual([]);
}

test('fixed schedules send their first packet at once', () => {
  expectTimes(sendTimes(planTest({ kind: 'periodic', interval: 1e8 }, 3)), [0, 1e8, 2e8]);
  const group = [0, 5, 10, 15, 20, 25, 30, 35, 40];
  expectTimes(
    sendTimes(planTest(hades, 11)),
    [...group, 30_000, 30_005].map((ms) => ms * 1e6),
  );
});

test('a Poisson test has one exponential slot', () => {
  expect(planTest({ kind: 'poisson', interval: 5e8 }, 7)).toEqual({
    slots: [{ kind: 'exponential', wait: 1n << 31n }],
    startNs: 0,
    count: 7,
    untilNs: Infinity,
  });
});

test('a window holds exactly its packets of the endless schedule, years on too', () => {
  // Edges lie on a packet or a nanosecond to either side, where a gap or a double would show.
  const edge = fc.tuple(fc.nat(4), fc.nat(9), fc.integer({ min: -1, max: 1 }));
  fc.assert(
    fc.property(
      fc.integer({ min: 1, max: 9 }),
      fc.oneof(fc.constant(0), fc.nat(1e7)),
      fc.integer({ min: 1, max: 2e9 }),
      fc.oneof(fc.constant(0n), fc.bigInt(0n, 10n ** 10n)),
      edge,
      edge,
      (groupSize, groupGap, rest, firstGroup, ...edges) => {
        const interval = (groupSize - 1) * groupGap + rest;
        const pattern =
          groupSize === 1
            ? { kind: 'periodic', interval }
            : { kind: 'hades', interval, groupSize, groupGap };
        const [from, to] = edges
          .map(([group, place, nudge]) =>
            Math.max(0, group * interval + (place % groupSize) * groupGap + nudge),
          )
          .sort((a, b) => a - b);
        const expected = Array.from(
          { length: 7 * groupSize },
          (_, n) => Math.floor(n / groupSize) * interval + (n % groupSize) * groupGap,
        )
          .filter((ns) => ns >= from && ns < to)
          .map((ns) => ns - from);
        const base = firstGroup * BigInt(interval);
        const plan = planWindow(pattern, base + BigInt(from), base + BigInt(to));
        expect(plan === null).toBe(expected.length === 0);
        expectTimes(sendTimes(plan), expected);
      },
    ),
    { seed: 30, numRuns: 500 },
  );
});

test('an hour of one-second windows has each HADES packet once', () => {
  const counts = Array.from(
    { length: 3600 },
    (_, second) => planWindow(hades, BigInt(second * 1e9), BigInt((second + 1) * 1e9))?.count ?? 0,
  );
  expect(counts).toEqual(counts.map((_, second) => (second % 30 === 0 ? 9 : 0)));
});

test.for([0.01, 1, 600, 100_000])(
  'a Poisson window of %d packets runs out less than once in 10^9',
  (mean) => {
    const plan = planWindow(
      { kind: 'poisson', interval: 1e9 },
      2n ** 60n,
      2n ** 60n + BigInt(mean * 1e9),
    );
    expect(plan).toMatchObject({ startNs: 0, untilNs: mean * 1e9 });
    let tail = 0;
    for (let k = 1, logChance = -mean; k < 2 * plan.count; k++) {
      logChance += Math.log(mean / k);
      if (k >= plan.count) tail += Math.exp(logChance);
    }
    expect(tail).toBeLessThan(1e-9);
    expect(plan.count).toBeLessThan(1.3 * mean + 20);
  },
);

test.for([
  [{ ...hades, interval: 40e6 }, 9, /9 packets 5 ms apart does not fit in an interval of 40 ms/],
  [{ ...hades, groupSize: 0 }, 9, /A group has 1 to/],
  [{ ...hades, groupGap: -1 }, 9, /gap within a group/],
  [{ kind: 'periodic', interval: 0 }, 9, /interval must be/],
  [{ kind: 'poisson', interval: NaN }, 9, /interval must be/],
  [hades, 2 ** 32, /packets, not 4294967296/],
])('refuses %o with %d packets', ([pattern, count, message]) => {
  expect(() => planTest(pattern, count)).toThrow(
    expect.objectContaining({ code: 'usage', message: expect.stringMatching(message) }),
  );
});

import { existsSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ExponentialDeviates } from '../../src/schedule/exponential.js';
import { meanGapNs, scheduleOffsets } from '../../src/schedule/offsets.js';

const folder = new URL('../../../shared/reference/owp/', import.meta.url);
const sid = Buffer.alloc(16, 7);
const SECOND = 1n << 32n;
const toNs = (fixed) => Number((fixed * 1_000_000_000n) >> 32n);

test.for([
  ['all-lost', 20],
  ['loss', 25],
])(
  'gives the times at which owamp expected the lost packets of %s',
  ([name, lostCount], { skip }) => {
    skip(!existsSync(folder), 'the reference data is absent');
    // The Request-Session message (RFC 4656 §3.5) follows the file's 40-byte header.
    const request = readFileSync(new URL(`${name}.owp`, folder)).subarray(40);
    const slots = Array.from({ length: request.readUInt32BE(4) }, (_, index) => ({
      kind: request[112 + 16 * index] === 0 ? 'exponential' : 'fixed',
      wait: request.readBigUInt64BE(120 + 16 * index),
    }));
    const offsets = scheduleOffsets(request.subarray(48, 64), slots, request.readUInt32BE(8));
    const lost = readFileSync(new URL(`${name}.raw.txt`, folder), 'utf8')
      .trim()
      .split('\n')
      .map((line) => line.split(' '))
      .filter((fields) => BigInt(fields[4]) === 0n);
    expect(lost).toHaveLength(lostCount);
    expect(lost.map(([packet]) => offsets[packet])).toEqual(
      lost.map(([, due]) => toNs(BigInt(due) - request.readBigUInt64BE(68))),
    );
  },
);

test('agrees with unbounded integer arithmetic', () => {
  const slot = fc.record({
    kind: fc.constantFrom('exponential', 'fixed'),
    wait: fc.integer({ min: 0, max: 44 }).chain((bits) => fc.bigInt(0n, 1n << BigInt(bits))),
  });
  fc.assert(
    fc.property(
      fc.uint8Array({ minLength: 16, maxLength: 16 }),
      fc.array(slot, { minLength: 1 }),
      fc.nat(200),
      fc.nat(250),
      (id, slots, count, cut) => {
        const deviates = new ExponentialDeviates(id);
        let sum = 0n;
        const all = Array.from({ length: count }, (_, index) => {
          const { kind, wait } = slots[index % slots.length];
          return toNs((sum += kind === 'fixed' ? wait : (BigInt(deviates.next()) * wait) >> 32n));
        });
        const untilNs = all[cut] ?? Infinity;
        expect([...scheduleOffsets(id, slots, count, untilNs)]).toEqual(
          all.filter((ns) => ns < untilNs),
        );
      },
    ),
    { seed: 4656, numRuns: 300 },
  );
});

test.for(['exponential', 'fixed'])('survives hostile %s slots', (kind) => {
  const huge = [{ kind, wait: 2n ** 64n - 1n }];
  const offsets = scheduleOffsets(sid, huge, 1000);
  expect(offsets.every((ns, index) => ns < Infinity && ns > (offsets[index - 1] ?? 0))).toBe(true);
  expect(scheduleOffsets(sid, huge, 2 ** 32 - 1, 1e9)).toHaveLength(0);

  const none = [{ kind, wait: 0n }];
  expect([...scheduleOffsets(sid, none, 3, 1)]).toEqual([0, 0, 0]);
  expect(scheduleOffsets(sid, none, 3, 0)).toHaveLength(0);
  expect(() => scheduleOffsets(sid, none, 2 ** 32 - 1, 1e9)).toThrow(/at most \d+ packets/);
});

test('holds a burst that is far denser than the mean', () => {
  const slots = Array.from({ length: 100 }, (_, index) => ({
    kind: 'fixed',
    wait: index < 99 ? 0n : 1000n * SECOND,
  }));
  expect(scheduleOffsets(sid, slots, 1000, 1e9)).toHaveLength(99);
});

test('refuses packets without slots', () => {
  expect(() => scheduleOffsets(sid, [], 1)).toThrow(/at least one slot/);
});

test('the mean gap covers both kinds of slot', () => {
  expect(
    meanGapNs([
      { kind: 'exponential', wait: SECOND },
      { kind: 'fixed', wait: SECOND / 2n },
    ]),
  ).toBe(750e6);
  expect(meanGapNs([])).toBe(0);
});

import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  decodeRollup,
  encodeRollup,
  figuresOf,
  merge,
  rollupOf,
} from '../../../src/archive/rollup/index.js';
import { GaugeError } from '../../../src/errors.js';
import { naiveNs, naiveSpread } from '../../metrics/traces.js';
import { delayRecord, exponential, randomFrom, recordWith } from './records.js';

const PERCENTILES = ['median', 'p95', 'p99'];
const rolled = (records) => records.map(rollupOf).reduce(merge);
const queued = (delays) => delays.map((ns) => ns - Math.min(...delays));

function delaysOf({ seed, floorNs, meanNs, count }) {
  const random = randomFrom(seed);
  return Array.from({ length: count }, () => floorNs + exponential(random, meanNs));
}

const reports = fc.array(
  fc
    .record({
      seed: fc.nat(),
      floorNs: fc.oneof(fc.integer(), fc.integer({ min: 1e8, max: 1e8 + 40_000 })),
      meanNs: fc.constantFrom(0, 50, 20_000, 3e6, 1e10),
      count: fc.integer({ min: 1, max: 120 }),
    })
    .map(delaysOf),
  { minLength: 1, maxLength: 12 },
);

function expectWithinError(figures, samples, allowedNs = () => Infinity) {
  const exact = naiveSpread(samples);
  expect(figures).toMatchObject({ min: exact.min, max: exact.max, samples: samples.length });
  for (const at of PERCENTILES) {
    expect(Math.abs(figures[at] - exact[at])).toBeLessThanOrEqual(figures.errorNs[at]);
    expect(figures.errorNs[at]).toBeLessThanOrEqual(allowedNs(exact[at]) + 2);
  }
}

describe('percentiles', () => {
  it('are within the stated error, which is small against the delay above the minimum', () => {
    fc.assert(
      fc.property(reports, (all) => {
        const { delayNs, queueingNs } = figuresOf(rolled(all.map((each) => delayRecord(each))));
        expectWithinError(delayNs, all.flat(), (ns) => 0.017 * (ns - delayNs.min));
        expectWithinError(queueingNs, all.flatMap(queued), (ns) => 0.008 * ns);
        expect(delayNs.unsketched + queueingNs.unsketched).toBe(0);
      }),
    );
  });

  it.each([
    ['a steady 100 ms path', () => 1e8],
    ['a clock that is 3 s behind', () => -3e9],
    ['a minimum that falls with each record', (minute) => 1e8 - 100 * minute],
    ['a change of route', (minute) => (minute < 20 ? 1e7 : 1e8)],
  ])('resolve 20 µs of queueing on %s', (_name, floorAt) => {
    const all = Array.from({ length: 60 }, (_, seed) =>
      delaysOf({ seed, floorNs: floorAt(seed), meanNs: 20_000, count: 200 }),
    );
    const { delayNs } = figuresOf(rolled(all.map((each) => delayRecord(each))));
    expectWithinError(delayNs, all.flat(), (ns) => 0.017 * (ns - floorAt(59)));
    const exact = naiveSpread(all.flat());
    for (const at of PERCENTILES) {
      expect(Math.abs(delayNs[at] - exact[at])).toBeLessThan(0.01 * (exact[at] - floorAt(59)));
    }
  });

  it('keep queueing exact when a clock is decades off', () => {
    const delays = [0, 256, 512, 25_600].map((ns) => ns - 2 ** 60);
    const { delayNs, queueingNs } = figuresOf(rolled([delayRecord(delays), delayRecord([5, 5])]));
    expect(delayNs).toMatchObject({ min: -(2 ** 60), max: 5, p95: 5, unsketched: 0 });
    expectWithinError(queueingNs, [0, 256, 512, 25_600, 0, 0], (ns) => 0.008 * ns);
  });

  it('state an error that holds for records without a sketch', () => {
    fc.assert(
      fc.property(reports, fc.nat(), (drawn, mask) => {
        // An even count's median does not tell the two packets behind it.
        const all = drawn.map((each) => (each.length % 2 ? each : each.slice(1)));
        const bare = (at) => (mask >> at) % 2 === 1;
        const records = all.map((each, at) => delayRecord(each, bare(at) && { delaySketch: null }));
        const { delayNs } = figuresOf(rolled(records));
        expectWithinError(delayNs, all.flat());
        expect(delayNs.unsketched).toBe(all.filter((_, at) => bare(at)).length);
      }),
    );
  });

  it('are those of a lone record whose sketch is missing or does not fit it', () => {
    const delays = delaysOf({ seed: 1, floorNs: 5e6, meanNs: 1e5, count: 600 });
    const exact = naiveNs(delays);
    for (const delaySketch of [undefined, '/////w==', 'é', delayRecord([1, 2]).delaySketch]) {
      const { delayNs } = figuresOf(rollupOf(delayRecord(delays, { delaySketch })));
      expect(delayNs.unsketched).toBe(1);
      for (const at of PERCENTILES) {
        expect(Math.abs(delayNs[at] - exact[at])).toBeLessThan(0.008 * (exact[at] - exact.min));
      }
    }
  });

  it('take queueing from the record where skew was removed from it', () => {
    const queueingNs = { min: 0, median: 10, p95: 20, p99: 20, max: 20 };
    const figures = figuresOf(rollupOf(delayRecord([0, 1e6, 2e6], { queueingNs })));
    expect(figures.queueingNs).toMatchObject({ ...queueingNs, unsketched: 1 });
  });

  it('keep round trips apart from one-way delays', () => {
    const { delayNs: roundTripNs, ...rest } = delayRecord([10, 20, 90]);
    expect(figuresOf(rollupOf({ ...rest, roundTripNs }))).toMatchObject({
      delayNs: null,
      roundTripNs: { min: 10, median: 20, max: 90, unsketched: 0 },
    });
  });
});

describe('counts', () => {
  it('never take a test that did not run for loss', () => {
    const failed = delayRecord([NaN, NaN], { status: 'failed' });
    expect(figuresOf(rolled([failed, recordWith({ status: 'deferred' })]))).toMatchObject({
      records: { total: 2, ok: 0, failed: 1, deferred: 1 },
      packets: null,
    });
    const partial = delayRecord([NaN], { status: 'partial' });
    expect(figuresOf(rolled([failed, partial, delayRecord([5, NaN, 7])]))).toMatchObject({
      packets: { sent: 4, received: 2, lost: 2 },
      delayNs: { samples: 2, median: 6 },
    });
  });

  it('cover clock trouble and other figures', () => {
    const rate = (receiveBps) => ({ throughput: { sendBps: null, receiveBps, wireBps: null } });
    const { clock, figures, records } = figuresOf(
      rolled([
        recordWith({ ...rate(1e6), clock: { synchronized: false, errorNs: null, stepped: true } }),
        recordWith({ ...rate(2e6), warnings: [{ code: 'clock-offset', message: '' }] }),
        recordWith({ ...rate(6e6), figures: { celsius: -4, unknown: null } }),
      ]),
    );
    expect(records.warned).toBe(1);
    expect(clock).toEqual({ unsynchronized: 1, stepped: 1, leapSecond: 0, offset: 1 });
    expect(figures).toEqual({
      'throughput.receiveBps': { count: 3, min: 1e6, mean: 3e6, max: 6e6 },
      'figures.celsius': { count: 1, min: -4, mean: -4, max: -4 },
    });
  });
});

describe('merging', () => {
  it('gives the same bytes in any order and grouping, also by way of storage', () => {
    fc.assert(
      fc.property(reports, fc.nat(), (all, seed) => {
        const records = all.map((each, at) =>
          delayRecord(each, { jitterNs: at, ...(at % 4 === 3 && { delaySketch: null }) }),
        );
        const random = randomFrom(seed);
        const heap = records.map(rollupOf);
        const draw = () => heap.splice(Math.floor(random() * heap.length), 1)[0];
        while (heap.length > 1) heap.push(decodeRollup(encodeRollup(merge(draw(), draw()))));
        expect(encodeRollup(heap[0]).toString('hex')).toBe(
          encodeRollup(rolled(records)).toString('hex'),
        );
      }),
    );
  });

  it('stays small through a day of drifting minima and of new figures', () => {
    const records = Array.from({ length: 1440 }, (_, seed) =>
      delayRecord(delaysOf({ seed, floorNs: seed * 1e4, meanNs: 1e5, count: 20 }), {
        figures: { [`f${seed}`]: 1 },
      }),
    );
    const rollup = rolled(records);
    expect(Object.keys(figuresOf(rollup).figures)).toHaveLength(256);
    expect(encodeRollup(rollup).length).toBeLessThan(12_000);
  });

  it('takes any numbers that the schema allows', () => {
    const ns = fc.oneof(fc.double({ noNaN: true, noDefaultInfinity: true }), fc.maxSafeInteger());
    const record = fc
      .tuple(fc.array(ns, { minLength: 5, maxLength: 5 }), fc.maxSafeNat())
      .map(([values, received]) => {
        const [min, median, p95, p99, max] = values.toSorted((a, b) => a - b);
        return recordWith({ delayNs: { min, median, p95, p99, max }, packets: { received } });
      });
    fc.assert(
      fc.property(fc.array(record, { minLength: 1 }), (records) => {
        const { delayNs } = figuresOf(decodeRollup(encodeRollup(rolled(records))));
        const values = ['min', ...PERCENTILES, 'max'].map((at) => delayNs?.[at] ?? 0);
        expect(values.every(Number.isFinite)).toBe(true);
        expect(values).toEqual(values.toSorted((a, b) => a - b));
      }),
    );
  });
});

describe('decodeRollup', () => {
  const good = rolled([
    delayRecord([1, 500, 9e6], { jitterNs: 4 }),
    delayRecord([-7e5, 3, 4], { delaySketch: null }),
  ]);
  const bytes = encodeRollup(good);

  it('refuses another version and every cut', () => {
    expect(() => decodeRollup(Uint8Array.of(2))).toThrow(/version is 2/);
    for (let end = 0; end < bytes.length; end++) {
      expect(() => decodeRollup(bytes.subarray(0, end))).toThrow(/ends early/);
    }
  });

  it('refuses damaged bytes or reads them, and they spoil no other rollup', () => {
    const changes = fc.array(fc.tuple(fc.nat(bytes.length - 1), fc.nat(255)), { maxLength: 3 });
    fc.assert(
      fc.property(changes, (list) => {
        const damaged = Uint8Array.from(bytes);
        for (const [at, byte] of list) damaged[at] = byte;
        try {
          encodeRollup(merge(decodeRollup(damaged), good));
          figuresOf(decodeRollup(damaged));
        } catch (error) {
          expect(error).toBeInstanceOf(GaugeError);
        }
        expect(figuresOf(rollupOf(delayRecord([1, 2, 3]))).delayNs.median).toBe(2);
      }),
      { numRuns: 1000 },
    );
  });
});

it('counts skipped runs, and of a rate search only the answer', () => {
  const packets = { scheduled: 1000, sent: 1000, received: 400, lost: 600 };
  const step = { status: 'ok', series: { kind: 'search' }, packets, search: { rateBps: 5e7 } };
  const missed = { status: 'failed', skipped: { runs: 60 } };
  const figures = figuresOf(decodeRollup(encodeRollup(merge(rollupOf(step), rollupOf(missed)))));
  expect(figures).toMatchObject({ packets: null, skippedRuns: 60, records: { total: 2 } });
  expect(figures.figures).toEqual({
    'search.rateBps': { count: 1, min: 5e7, mean: 5e7, max: 5e7 },
  });
});

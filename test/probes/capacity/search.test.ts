import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { entryTimes } from '../../../src/metrics/dispersion-train.js';
import { dispersionOf } from '../../../src/metrics/dispersion.js';
import { trendOf } from '../../../src/metrics/trend.js';
import { LIMITS } from '../../../src/probes/capacity/limits.js';
import { PACKET_BITS, searchOn, simulatedPath } from './queue.js';

// A run is a whole search of some twenty trains.
const numRuns = Math.ceil((fc.readConfigureGlobal().numRuns ?? 100) / 4);
const check = (property) => fc.assert(property, { numRuns });
const share = (least, most) => fc.integer({ min: least, max: most }).map((each) => each / 100);
const mbps = (min, max) => fc.integer({ min, max }).map((each) => each * 1e6);
const seed = fc.integer({ min: 1, max: 1e9 });
const paths = (more) =>
  fc.record({ capacityBps: mbps(5, 200), crossShare: share(0, 50), seed, ...more });

/** The range reaches the truth, and neither end is far from it. */
function expectAround({ lowBps, highBps }, truthBps, slack, width) {
  expect(lowBps / truthBps).toBeLessThan(1 + slack);
  expect(highBps / truthBps).toBeGreaterThan(1 - slack);
  expect(lowBps / truthBps).toBeGreaterThan(1 - width);
  expect(highBps / truthBps).toBeLessThan(1 + width);
}

describe('the search, on a simulated queue', () => {
  it.each([
    ['a plain link', {}],
    ['a token bucket', { bucketPackets: fc.integer({ min: 2, max: 400 }) }],
    ['a short queue', { queuePackets: fc.integer({ min: 30, max: 60 }) }],
    ['interrupt coalescing', { coalesceNs: fc.integer({ min: 20_000, max: 250_000 }) }],
    ['random loss', { lossShare: share(1, 2) }],
    ['a sender that stalls', { stallEvery: fc.integer({ min: 2, max: 4 }) }],
  ])('finds both figures with %s', (_, more) => {
    check(
      fc.property(paths(more), (path) => {
        const { search, packets } = searchOn(path);
        expectAround(search.capacity, path.capacityBps, 0.02, 0.12);
        expectAround(search.available, path.capacityBps * (1 - path.crossShare), 0.1, 0.25);
        expect(packets).toBeLessThan(LIMITS.packets);
      }),
    );
  });

  it('gives a true lower bound, and no upper one, where the sender is the slower', () => {
    const slow = { senderBps: mbps(100, 3000), coalesceNs: fc.constantFrom(0, 50_000) };
    check(
      fc.property(fc.record({ ...slow, lossShare: share(0, 30), seed }), (path) => {
        const { capacity } = searchOn({ ...path, capacityBps: 10e9 }).search;
        expect(capacity.highBps).toBeNull();
        expect(capacity.lowBps).toBeLessThan(1.02 * path.senderBps);
      }),
    );
  });

  it('keeps the truth in range where the sender is only a little faster', () => {
    check(
      fc.property(fc.record({ crossShare: share(0, 60), seed }), (path) => {
        const { capacity } = searchOn({ ...path, capacityBps: 1e9, senderBps: 1.6e9 }).search;
        expect(capacity.lowBps).toBeLessThan(1.01e9);
        expect(capacity.highBps ?? Infinity).toBeGreaterThan(0.97e9);
      }),
    );
  });

  it("finds a policer's rate, or none, but never that of its burst", () => {
    const policer = { bucketPackets: 40, queuePackets: 0 };
    expectAround(searchOn({ ...policer, capacityBps: 100e6 }).search.capacity, 100e6, 0.03, 0.1);
    expect(searchOn({ ...policer, capacityBps: 1e6 }).search.capacity).toBeNull();
  });
});

describe('single trains', () => {
  it("measures a token bucket's head", () => {
    const train = simulatedPath({ capacityBps: 50e6, bucketPackets: 100 })({ burst: 200 });
    expect(dispersionOf(train).headPackets).toBeOneOf([100, 101, 102]);
  });

  it('takes no pause of the receiver for dispersion', () => {
    const train = simulatedPath({ capacityBps: 100e9 })({ burst: 200 });
    const receivedNs = train.receivedNs.map((ns, index) => ns + (index > 120 ? 5e6 : 0));
    expect(dispersionOf({ ...train, receivedNs }).kind).not.toBe('spread');
  });

  it('throws away a train that left more slowly than meant', () => {
    const gapNs = (PACKET_BITS * 1e9) / 60e6;
    const send = (senderBps) =>
      simulatedPath({ capacityBps: 50e6, senderBps })({ paced: 99, gapNs });
    expect(trendOf(send(1e9), 0, gapNs)).toBe('above');
    expect(trendOf(send(45e6), 0, gapNs)).toBe('unpaced');
  });

  it("counts the sender's own queue as part of the path", () => {
    const called = Float64Array.of(0, 10, 20);
    expect([...entryTimes(called, Float64Array.of(2, 12, 22))]).toEqual([2, 12, 22]);
    expect([...entryTimes(called, Float64Array.of(2, 240, 480))]).toEqual([0, 10, 20]);
    expect([...entryTimes(called, Float64Array.of(2, 12, NaN))]).toEqual([0, 10, 20]);
  });
});

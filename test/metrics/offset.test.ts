import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Envelope } from '../../src/metrics/envelope.js';
import { fitOffset } from '../../src/metrics/offset.js';
import { simulate } from './simulated-path.js';
import { traceOf } from './traces.js';

const RUNS = Number(process.env.PROPERTY_RUNS ?? 20);
const check = (shape, test, times = 1) =>
  fc.assert(
    fc.property(fc.record({ seed: fc.nat(), ...shape }), (path) => void test(path)),
    {
      seed: 5,
      numRuns: RUNS * times,
    },
  );
const whole = (min, max) => fc.integer({ min, max });
const oneOf = fc.constantFrom;
const YEAR_NS = 365 * 86_400e9;
const offsetNs = oneOf(0, 3e5, 60e9, -60e9, 5 * YEAR_NS, -56 * YEAR_NS);

const queues = {
  none: () => 0,
  bursts: (at) => Math.max(0, 3e7 * Math.sin(at * 40)),
  growing: (at) => 5e7 * at,
  draining: (at) => 5e7 * (1 - at),
  late: (at) => Math.max(0, 4e6 * (at - 0.4)),
  standing: (at, random) => 2e7 + 1e6 * random(),
  rerouted: (at) => (at > 0.6 ? 3e6 : 0),
};
// A delay that moves along a perfect line, as slowly as a clock drifts, cannot be told from skew.
const ragged = (queue) => (at, random) => queue(at, random) && queue(at, random) + 2e6 * random();
const anyWay = fc.record({
  baseNs: oneOf(0, 2000, 1e6, 8e7),
  jitterNs: oneOf(0, 1000, 1e5, 2e7),
  loss: oneOf(0, 0.3, 0.99),
  queue: oneOf(...Object.values(queues).map(ragged)),
  during: oneOf([0, 1], [0, 1], [0, 0.4], [0.6, 1]),
});
const anyPath = {
  offsetNs,
  skewPpm: fc.oneof(oneOf(0, 1, 100), whole(-1000, 1000)),
  count: oneOf(1, 2, 9, 30, 300),
  spanNs: oneOf(1e5, 1e8, 1e10, 6e11),
  forward: anyWay,
  backward: anyWay,
};

function fitted(path) {
  const { forward, backward } = simulate(path);
  const fit = fitOffset(forward.trace, backward.trace, 0n);
  const queueingErrorNs = Math.max(
    Math.abs(fit.forwardQueueingNs.median - forward.medianQueueingNs),
    Math.abs(fit.backwardQueueingNs.median - backward.medianQueueingNs),
  );
  return { ...fit, queueingErrorNs, roundTripNs: forward.leastNs + backward.leastNs };
}

function expectInside(clock, path) {
  expect(Math.abs(clock.offsetNs - path.offsetNs)).toBeLessThanOrEqual(clock.offsetBoundNs);
}

it('finds the floor of any slope, in whatever order the points come', () =>
  check(
    {
      points: fc.array(fc.tuple(whole(-20, 20), whole(-99, 99)), { minLength: 1, maxLength: 40 }),
      slope: whole(-30, 30),
    },
    ({ points, slope }) => {
      const [timesNs, delaysNs] = [0, 1].map((at) => Float64Array.from(points, (p) => p[at]));
      const least = Math.min(...points.map(([x, y]) => y - slope * x));
      expect(new Envelope({ timesNs, delaysNs }).floor(slope)).toBeCloseTo(least, 9);
    },
    10,
  ));

it('keeps the true offset inside the bound, on any path', () =>
  check(anyPath, (path) => expectInside(fitted(path).clock, path), 10));

it.each(Object.keys(queues))('tells skew from a queue in one direction: %s', (name) =>
  check(
    {
      offsetNs,
      skewPpm: oneOf(100, -100, 0),
      way: oneOf('forward', 'backward'),
      baseNs: whole(0, 5e7),
    },
    ({ way, baseNs, ...clocks }) => {
      const path = { ...clocks, [way]: { baseNs, queue: queues[name], loss: 0.1 } };
      const { clock, queueingErrorNs } = fitted(path);
      expect(Math.abs((clock.skewPpm ?? 0) - path.skewPpm)).toBeLessThan(2);
      expect(queueingErrorNs).toBeLessThan(50_000);
      expectInside(clock, path);
    },
  ),
);

it('gives about half the least round trip as the bound, and all of it to a one-sided path', () =>
  check({ offsetNs, skewPpm: oneOf(0, 100) }, (clocks) => {
    const path = { ...clocks, forward: { baseNs: 1e7 }, backward: { baseNs: 0 } };
    const { clock, roundTripNs } = fitted(path);
    expectInside(clock, path);
    expect(clock.offsetBoundNs / roundTripNs).toBeCloseTo(0.5, 1);
    expect((clock.offsetNs - path.offsetNs) / roundTripNs).toBeCloseTo(0.5, 2);
  }));

it('leaves queueing alone where the clocks do not drift, whatever one direction does', () =>
  check(
    {
      ...anyPath,
      skewPpm: oneOf(0),
      backward: anyWay.map((way) => ({ ...way, queue: queues.none })),
    },
    (path) => expect(fitted(path).queueingErrorNs).toBeLessThan(2000),
    10,
  ));

it('states no skew that is more than 10 ppm off', () =>
  check(
    { ...anyPath, backward: anyWay.map((way) => ({ ...way, queue: queues.none })) },
    (path) => {
      const { skewPpm } = fitted(path).clock;
      expect(Math.abs((skewPpm ?? path.skewPpm) - path.skewPpm)).toBeLessThan(10);
    },
    10,
  ));

it.each([
  ['one HADES group', { count: 9, spanNs: 4e7 }],
  ['three packets', { count: 3 }],
  ['heavy jitter', { count: 50, forward: { jitterNs: 2e7 }, backward: { jitterNs: 2e7 } }],
  ['directions in turn', { forward: { during: [0, 0.4] }, backward: { during: [0.6, 1] } }],
])('states no skew for %s', (_, path) =>
  check({}, ({ seed }) => expect(fitted({ ...path, seed, skewPpm: 100 }).clock.skewPpm).toBeNull()),
);

it('follows a clock that is being slewed fast', () => {
  const path = { offsetNs: 1e9, skewPpm: -20_000 };
  const { clock, queueingErrorNs } = fitted(path);
  expect(clock.skewPpm).toBeCloseTo(-20_000, 0);
  expect(queueingErrorNs).toBeLessThan(50_000);
  expectInside(clock, path);
});

it('gives no wrong estimate after a step that nobody announced', () =>
  check(
    {
      offsetNs,
      skewPpm: oneOf(0, 100),
      step: fc.record({
        at: whole(5, 95).map((percent) => percent / 100),
        byNs: oneOf(2e5, -2e5, 2e6, -2e6, 2e7, -1e9, 30e9),
      }),
      forward: oneOf({ baseNs: 0 }, { baseNs: 5e6 }),
      backward: oneOf({ baseNs: 0 }, { baseNs: 5e6 }),
    },
    (path) => {
      const { clock } = fitted(path);
      if (Math.abs(path.step.byNs) > 1e7) expect(clock).toBeUndefined();
      if (!clock) return;
      expectInside(clock, path);
      expect(Math.abs((clock.skewPpm ?? path.skewPpm) - path.skewPpm)).toBeLessThan(2);
    },
    3,
  ));

it('refers the offset to the start, wherever the traces count from', () => {
  const { forward, backward } = simulate({ skewPpm: 100 });
  const { sentNs, arrivals } = backward.trace;
  const earlier = (ns) => ns - 7e9;
  const moved = {
    ...backward.trace,
    origin: 7_000_000_000n,
    sentNs: sentNs.map(earlier),
    arrivals: { ...arrivals, receivedNs: arrivals.receivedNs.map(earlier) },
  };
  expect(fitOffset(forward.trace, moved, 4_000_000_000n).clock.offsetNs / 1e4).toBeCloseTo(40, 0);
});

it('has no fit unless a packet arrived each way', () => {
  const [some, none] = [traceOf([0], [[0, 5]]), traceOf([0], [])];
  expect(fitOffset(some, none, 0n)).toBeUndefined();
  expect(fitOffset(none, some, 0n)).toBeUndefined();
});

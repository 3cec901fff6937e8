import fc from 'fast-check';
import { expect, test } from 'vitest';
import { distribution } from '../../src/metrics/distribution.js';
import { naiveNs } from './traces.js';

test('percentiles are by nearest rank, and an even median is a mean', () => {
  const values = Float64Array.from({ length: 100 }, (_, index) => 1000 - 10 * index);
  expect(distribution(values)).toEqual({ min: 10, median: 505, p95: 950, p99: 990, max: 1000 });
});

test('never gives -0 or NaN', () => {
  expect(distribution(Float64Array.of(-1, -0))).toEqual({
    min: -1,
    median: 0,
    p95: 0,
    p99: 0,
    max: 0,
  });
  expect(distribution(Float64Array.of(NaN))).toBeNull();
});

test('agrees with a full sort, and leaves its input alone', () => {
  const value = fc.oneof(fc.integer(), fc.nat(3), fc.constant(NaN));
  fc.assert(
    fc.property(fc.array(value, { maxLength: 600, size: 'max' }), (values) => {
      const column = Float64Array.from(values);
      expect(distribution(column)).toEqual(naiveNs(values.filter((ns) => !Number.isNaN(ns))));
      expect([...column]).toEqual(values);
    }),
    { seed: 2330, numRuns: 200 },
  );
});

test.for([
  ['constant', () => 5],
  ['falling', (index) => -index - 1],
  ['rising, then falling', (index) => Math.min(index, 50_000 - index)],
  ['sawtooth', (index) => index % 1000],
])('agrees with a full sort on a long %s series', ([, shape]) => {
  const values = Array.from({ length: 50_000 }, (_, index) => shape(index));
  expect(distribution(Float64Array.from(values))).toEqual(naiveNs(values));
});

import fc from 'fast-check';
import { expect, test } from 'vitest';
import { histogram } from '../../src/metrics/histogram.js';

test.for([10, 100, 1000])('one outlier among %d delays does not set the scale', (count) => {
  const delays = Float64Array.from({ length: count }, (_, index) => 5e6 + (index * 1e5) / count);
  delays[count - 1] = 2e9;
  const { fromNs, widthNs, counts, above } = histogram(delays);
  expect({ fromNs, widthNs, above }).toEqual({ fromNs: 5e6, widthNs: 20_000, above: 1 });
  expect(counts.filter(Boolean)).toHaveLength(5);
});

test('equal delays fill one bin', () => {
  expect(histogram(Float64Array.of(7, 7, 7))).toEqual({
    fromNs: 7,
    widthNs: 1,
    counts: [3],
    above: 0,
  });
});

test('every delay is in its bin, and the bins are few and round', () => {
  fc.assert(
    fc.property(
      fc.array(fc.oneof(fc.integer(), fc.nat(500)), { minLength: 1, maxLength: 200, size: 'max' }),
      (delays) => {
        const { fromNs, widthNs, counts, above } = histogram(Float64Array.from(delays));
        const atLeast = (bin) => delays.filter((ns) => ns >= fromNs + bin * widthNs).length;
        expect(fromNs).toBe(Math.min(...delays));
        expect(String(widthNs)).toMatch(/^[125]0*$/);
        expect(counts).toEqual(counts.map((_, bin) => atLeast(bin) - atLeast(bin + 1)));
        expect(above).toBe(atLeast(counts.length));
        expect(above).toBeLessThanOrEqual(Math.max(1, delays.length / 20));
        expect(counts.length).toBeLessThanOrEqual(14);
        expect(counts.length).toBeGreaterThanOrEqual(widthNs === 1 ? 1 : 6);
      },
    ),
    { seed: 10, numRuns: 200 },
  );
});

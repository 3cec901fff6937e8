import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeErrorEstimate, encodeErrorEstimate } from '../../src/clock/error-estimate.js';

// RFC 4656 §4.1.2: multiplier × 2^(scale − 32) s.
test.each([
  [true, 1e9, 0x8000 | (25 << 8) | 128],
  [true, 12_000, 0x8000 | (8 << 8) | 202],
  [true, 0, 0x8001],
  [false, 16e9, (29 << 8) | 128],
  [false, null, 0x3fff],
  [true, null, 0xbfff],
  [true, Infinity, 0xbfff],
  [true, NaN, 0xbfff],
])('synchronized %s with an error of %s ns', (synchronized, errorNs, bits) => {
  expect(encodeErrorEstimate({ synchronized, errorNs })).toBe(bits);
});

test.each([
  ['one second', 0xa001, true, 1e9],
  ['the same with the Z bit', 0xe001, true, 1e9],
  ['an unsynchronized 16 s', 0x2010, false, 16e9],
  ["an unsynchronized owampd's 0.23 ns", 0x0001, false, null],
  ['multiplier 0', 0xa000, true, null],
  ['unknown', 0xbfff, true, null],
  ['unknown with the Z bit', 0x7fff, false, null],
])('decodes %s', (_name, bits, synchronized, errorNs) => {
  expect(decodeErrorEstimate(bits)).toEqual({ synchronized, errorNs });
});

test('the wire never shrinks an error, and adds under 1%', () => {
  const errors = fc.oneof(fc.integer({ min: 1, max: 1e5 }), fc.integer({ min: 1, max: 1e15 }));
  fc.assert(
    fc.property(errors, (errorNs) => {
      const carried = decodeErrorEstimate(encodeErrorEstimate({ synchronized: true, errorNs }));
      expect(carried.errorNs).toBeGreaterThanOrEqual(errorNs);
      expect(carried.errorNs).toBeLessThanOrEqual(errorNs * 1.01 + 1);
    }),
  );
});

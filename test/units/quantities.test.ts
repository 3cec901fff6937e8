import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { formatDuration, parseDuration } from '../../src/units/duration.js';
import { formatRate, parseRate } from '../../src/units/rate.js';
import { formatSize, parseSize } from '../../src/units/size.js';

describe('durations', () => {
  it.each([
    ['0', 0],
    ['7ns', 7],
    ['250us', 250e3],
    ['250\u00b5s', 250e3],
    ['250\u03bcs', 250e3],
    [' 10 MS ', 10e6],
    ['1.5s', 1.5e9],
    ['.1s', 1e8],
    ['1.005ms', 1_005_000],
    ['15m', 900e9],
    ['2 min', 120e9],
    ['1h30m', 5400e9],
    ['1h 30 min', 5400e9],
    ['2d', 172_800e9],
    ['1w', 604_800e9],
  ])('reads %j', (text, ns) => expect(parseDuration(text)).toBe(ns));

  it.each([
    ['10', /needs a unit, as in 10s/],
    ['1,5s', /comma/],
    ['-1s', /negative/],
    ['1h30', /each number a unit/],
    ['', /not a duration/],
    ['1e3s', /unknown unit "e"/],
    ['3 months', /unknown unit/],
    ['1s1s', /larger units/],
    ['1.2.3s', /not a duration/],
    ['0.1ns', /less than a nanosecond/],
    [`${'9'.repeat(400)}s`, /too long/],
  ])('refuses %j', (text, cause) => expect(() => parseDuration(text)).toThrow(cause));

  it.each([
    [0, '0 ns'],
    [-0, '0 ns'],
    [999, '999 ns'],
    [5_174_000, '5.17 ms'],
    [-250_400, '-250 µs'],
    [999_700, '1 ms'],
    [59.96e9, '1 min'],
    [59.99e9, '1 min'],
    [90e9, '1.5 min'],
    [3600e9, '1 h'],
  ])('writes %d ns as %s', (ns, text) => expect(formatDuration(ns)).toBe(text));

  it('reads back what it wrote, to three digits', () => {
    fc.assert(
      fc.property(fc.integer({ min: 1, max: 99_999 }), fc.nat(12), (digits, power) => {
        const ns = digits * 10 ** power;
        expect(Math.abs(parseDuration(formatDuration(ns)) - ns) / ns).toBeLessThanOrEqual(0.005);
      }),
    );
  });
});

describe('rates', () => {
  it.each([
    ['200M', 200e6],
    ['1.5 Gbit/s', 1.5e9],
    ['200mbps', 200e6],
    ['200Mb/s', 200e6],
    ['64K', 64e3],
    ['9600', 9600],
  ])('reads %j', (text, bps) => expect(parseRate(text)).toBe(bps));

  it.each([
    ['25MB/s', /bytes per second.*200Mbit\/s/],
    ['25MBps', /bytes per second/],
    ['25 mbyte/s', /bytes per second/],
    ['1Gibit/s', /binary/],
    ['100pps', /not a rate/],
    ['1,5G', /comma/],
    ['0.5', /prefix missing/],
  ])('refuses %j', (text, cause) => expect(() => parseRate(text)).toThrow(cause));

  it('writes decimal prefixes', () => expect(formatRate(941_400_000)).toBe('941 Mbit/s'));
});

describe('sizes', () => {
  it.each([
    ['1472', 1472],
    ['64k', 64_000],
    ['64KiB', 65_536],
    ['1.5 MB', 1_500_000],
    ['14 bytes', 14],
  ])('reads %j', (text, bytes) => expect(parseSize(text)).toBe(bytes));

  it.each(['1.5', '8Mbit', '-1', ''])('refuses %j', (text) =>
    expect(() => parseSize(text)).toThrow(`"${text}"`),
  );

  it('never rounds the size of a packet', () => {
    expect([65_507, 4_194_304].map(formatSize)).toEqual(['65507 B', '4.19 MB']);
  });
});

import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  durationToFixed,
  fixedToDuration,
  instantToNtp,
  NtpBase,
  ntpToInstant,
} from '../../src/units/ntp.js';
import { instant, nanoseconds } from '../../src/units/time.js';

const at = (text: string) => instant(BigInt(Date.parse(text)) * 1_000_000n);
const ROLLOVER = at('2036-02-07T06:28:16Z');
const YEAR = 365n * 86_400n * 10n ** 9n;
const instants = fc
  .oneof(
    fc.bigInt(-100n * YEAR, 200n * YEAR),
    fc.bigInt(ROLLOVER - 10n ** 10n, ROLLOVER + 10n ** 10n),
  )
  .map(instant);

// RFC 5905, figure 4.
test.each([
  ['1899-12-31T00:00:00Z', 4_294_880_896n],
  ['1900-01-01T00:00:00Z', 0n],
  ['1970-01-01T00:00:00Z', 2_208_988_800n],
  ['1972-01-01T00:00:00Z', 2_272_060_800n],
  ['1999-12-31T00:00:00Z', 3_155_587_200n],
  ['2036-02-08T00:00:00Z', 63_104n],
])('%s is second %i of its era', (text, seconds) => {
  expect(instantToNtp(at(text))).toBe(seconds << 32n);
  expect(ntpToInstant(seconds << 32n, instant(at(text) - 60n * YEAR))).toBe(at(text));
  expect(ntpToInstant(seconds << 32n, instant(at(text) + 60n * YEAR))).toBe(at(text));
});

test('durations are 32.32 seconds, to the nearest', () => {
  expect(durationToFixed(nanoseconds(1.5e9))).toBe(0x1_8000_0000n);
  expect(durationToFixed(nanoseconds(1e8))).toBe(0x1999_999an);
  expect(fixedToDuration(0x1999_9999n)).toBe(1e8);
  expect(fixedToDuration(-0x4000_0000n)).toBe(-2.5e8);
});

test('nanoseconds survive the trip', () => {
  fc.assert(
    fc.property(instants, fc.bigInt(-67n * YEAR, 67n * YEAR), (time, away) => {
      expect(ntpToInstant(instantToNtp(time), instant(time + away))).toBe(time);
    }),
  );
  fc.assert(
    fc.property(fc.maxSafeInteger(), (ns) => {
      expect(fixedToDuration(durationToFixed(nanoseconds(ns)))).toBe(ns);
    }),
  );
});

test('a base reads and writes the same bytes as the exact conversion', () => {
  const view = new DataView(new ArrayBuffer(11));
  const spans = fc.oneof(fc.integer(), fc.integer({ min: -9e15, max: 9e15 }));
  fc.assert(
    fc.property(instants, spans, (origin, ns) => {
      const base = new NtpBase(origin);
      base.write(view, 3, ns);
      expect(view.getBigUint64(3)).toBe(instantToNtp(instant(origin + BigInt(ns))));
      expect(base.read(view, 3)).toBe(ns);
    }),
  );
});

test('the last fraction of an era rounds into the next', () => {
  const view = new DataView(new Uint8Array(8).fill(0xff).buffer);
  expect(new NtpBase(instant(ROLLOVER + 5n)).read(view, 0)).toBe(-5);
  expect(ntpToInstant(view.getBigUint64(0), at('2026-01-01'))).toBe(ROLLOVER);
});

import { crc32 } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { decodePackets, encodePackets } from '../../src/archive/packet-codec.js';
import { GaugeError } from '../../src/errors.js';
import { traceOf } from '../metrics/traces.js';
import { exponential, randomFrom } from './rollup/records.js';

/** A minute at ten packets a second over 40 ms, with loss, copies and a change of route. */
function wanTrace({ poisson, jitterNs, offsetNs = 0 }) {
  const random = randomFrom(7);
  let atNs = 0;
  const scheduled = Array.from({ length: 600 }, () => {
    return (atNs += poisson ? exponential(random, 1e8) : 1e8);
  });
  const called = scheduled.map((ns) => ns + exponential(random, 2000));
  const sent = called.map((ns) => ns + 8000 + exponential(random, 5000));
  const arrivals = sent.flatMap((ns, packet) => {
    const copies = random() < 0.02 ? 0 : random() < 0.01 ? 2 : 1;
    return Array.from({ length: copies }, () => [
      packet,
      offsetNs + ns + 4e7 + exponential(random, random() < 0.02 ? 2e8 : jitterNs),
      packet < 400 ? 243 : 241,
    ]);
  });
  return traceOf(
    sent,
    arrivals.sort((a, b) => a[1] - b[1]),
    {
      origin: 1_772_366_400_123_456_789n,
      scheduledNs: Float64Array.from(scheduled),
      calledNs: Float64Array.from(called),
    },
  );
}

function expectKept(trace) {
  const decoded = decodePackets(encodePackets(trace));
  const expected = { ...trace };
  for (const name of ['scheduledNs', 'calledNs']) {
    if (decoded[name].every(Number.isNaN)) expected[name] = trace[name].map(() => NaN);
  }
  expect(decoded).toEqual(expected);
}

describe('the packet codec', () => {
  it.each([
    { poisson: true, jitterNs: 2e4 },
    { poisson: true, jitterNs: 1e7 },
    { poisson: true, jitterNs: 1e6, offsetNs: -1e18 },
    { poisson: false, jitterNs: 1e7 },
  ])('keeps %j in at most 8 bytes a packet', (path) => {
    expectKept(wanTrace(path));
    expect(encodePackets(wanTrace(path)).length).toBeLessThanOrEqual(8 * 600);
  });

  it("keeps the sender's times where there is room, and says NaN where not", () => {
    const quiet = wanTrace({ poisson: false, jitterNs: 1000 });
    expect(decodePackets(encodePackets(quiet)).scheduledNs).toEqual(quiet.scheduledNs);
    const short = traceOf([10, 20], [[0, 15]], { calledNs: Float64Array.of(9, 18) });
    expect(decodePackets(encodePackets(short))).toEqual(short);
    const busy = decodePackets(encodePackets(wanTrace({ poisson: true, jitterNs: 1e7 })));
    expect(busy.calledNs).toEqual(new Float64Array(600).fill(NaN));
  });

  it('keeps long runs of lost and unsent packets', () => {
    expectKept(traceOf(new Array(5000).fill(NaN), []));
    const sent = Array.from({ length: 5000 }, (_, packet) => packet * 1e6);
    expectKept(traceOf(sent, []));
  });

  it('loses nothing of any trace', () => {
    const ns = fc.oneof(fc.integer(), fc.maxSafeInteger(), fc.double(), fc.constantFrom(NaN, 0));
    const arrival = fc.tuple(fc.oneof(fc.nat(20), fc.nat(2 ** 32 - 1)), ns, fc.nat(255));
    const rest = fc.record({
      origin: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
      sentTtl: fc.nat(255),
      socketDrops: fc.option(fc.nat()),
    });
    const many = (item) => fc.array(item, { size: 'medium' });
    fc.assert(
      fc.property(many(ns), many(arrival), rest, (...parts) => expectKept(traceOf(...parts))),
    );
  });

  it('notices damage, and survives it behind a right checksum', () => {
    const bytes = encodePackets(wanTrace({ poisson: false, jitterNs: 1000 }));
    const place = fc.oneof(fc.nat(40), fc.nat(bytes.length - 5));
    fc.assert(
      fc.property(place, fc.integer({ min: 1, max: 255 }), (at, flip) => {
        const damaged = Buffer.from(bytes);
        damaged[at] ^= flip;
        expect(() => decodePackets(damaged)).toThrow(/checksum|version/);
        expect(() => decodePackets(bytes.subarray(0, at))).toThrow(GaugeError);
        damaged.writeUInt32BE(crc32(damaged.subarray(0, -4)), damaged.length - 4);
        try {
          decodePackets(damaged);
        } catch (error) {
          expect(error).toBeInstanceOf(GaugeError);
        }
      }),
      { numRuns: 300 },
    );
  });
});

import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { GaugeError } from '../../../src/errors.js';
import { admitTwamp } from '../../../src/probes/rtt/twamp-admission.js';
import { replay } from '../../../src/protocols/exchange.js';
import { openChannel as open } from '../../../src/protocols/owamp/channel.js';
import {
  readTwampRequest,
  readTwampStop,
  requestTwampSession,
  writeTwampRequest,
  writeTwampStop,
} from '../../../src/protocols/twamp/control.js';

const near = 1_800_000_000n * 10n ** 9n;
const word = fc.nat({ max: 2 ** 32 - 1 });
const end = fc.record({
  address: fc.oneof(fc.constantFrom('0.0.0.0', '10.0.0.1'), fc.ipV4()),
  port: fc.nat({ max: 65_535 }),
});
const requests = fc.record({
  sender: end,
  receiver: end,
  paddingBytes: fc.oneof(fc.nat({ max: 70_000 }), word),
  start: fc.bigInt({ min: near - 10n ** 18n, max: near + 10n ** 18n }),
  timeout: fc.nat({ max: 700e9 }),
  typeP: fc.oneof(
    fc.nat({ max: 63 }).map((dscp) => dscp << 24),
    word,
  ),
});
const bytesOf = (request) => replay(writeTwampRequest(open, request)).written;
const noise = (minLength, maxLength) =>
  fc.uint8Array({ minLength, maxLength, size: 'max' }).map((bytes) => Buffer.from(bytes));
const damaged = fc
  .tuple(requests, fc.array(fc.tuple(fc.nat({ max: 111 }), fc.nat({ max: 255 }))))
  .map(([request, changes]) =>
    changes.reduce((bytes, [at, value]) => bytes.fill(value, at, at + 1), bytesOf(request)),
  );
const decode = (bytes) =>
  replay(readTwampRequest(open, bytes.subarray(0, 16), near), bytes.subarray(16));

function orRefused(check) {
  try {
    check();
  } catch (error) {
    if (!(error instanceof GaugeError)) throw error;
  }
}

describe('the decoders of TWAMP-Control', { timeout: 600_000 }, () => {
  it('read back any request and any stop', () => {
    fc.assert(
      fc.property(requests, fc.nat({ max: 255 }), word, (request, accept, sessions) => {
        expect(decode(bytesOf(request))).toMatchObject({ result: request, consumed: 96 });
        const stop = replay(writeTwampStop(open, { accept, sessions })).written;
        expect(replay(readTwampStop(open, stop.subarray(0, 16)), stop.subarray(16))).toMatchObject({
          result: { accept, sessions },
          consumed: 16,
        });
      }),
    );
  });

  it('admit nothing out of bounds, whatever the bytes', () => {
    const ends = { localAddress: '10.0.0.2', remoteAddress: '10.0.0.1' };
    fc.assert(
      fc.property(fc.oneof(damaged, noise(16, 130)), (bytes) => {
        orRefused(() => {
          const { result, consumed } = decode(bytes);
          expect(consumed).toBe(96);
          expect(admitTwamp(result, ends, false)).toBe(bytes[84]);
          expect(['0.0.0.0', '::', '10.0.0.1']).toContain(result.sender.address);
          expect(14 + result.paddingBytes).toBeLessThan(65_536);
          expect(result.timeout).toBeLessThanOrEqual(600e9);
        });
      }),
    );
  });

  it('never take an acceptance without a port', () => {
    fc.assert(
      fc.property(requests, noise(4, 64), fc.nat({ max: 4 }), (request, bytes, zeros) => {
        orRefused(() => {
          const answer = Buffer.from(bytes).fill(0, 0, zeros);
          const { result, consumed } = replay(requestTwampSession(open, request), answer);
          expect([consumed, result.accept > 0 || result.port > 0]).toEqual([48, true]);
        });
      }),
    );
  });
});

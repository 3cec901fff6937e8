import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { GaugeError } from '../../../src/errors.js';
import { replay } from '../../../src/protocols/exchange.js';
import { readPart, writePart } from '../../../src/protocols/owamp/channel.js';
import { secureChannel } from '../../../src/protocols/owamp/secure-channel.js';
import { greetClient, greetServer } from '../../../src/protocols/owamp/setup.js';

const bytesOf = (length) =>
  fc.uint8Array({ minLength: length, maxLength: length }).map((bytes) => Buffer.from(bytes));
const flip = (bytes, bit) => {
  const copy = Buffer.from(bytes);
  copy[(bit >> 3) % copy.length] ^= 1 << (bit & 7);
  return copy;
};
function outcomeOf(exchange, input) {
  try {
    return replay(exchange, input).result;
  } catch (error) {
    if (!(error instanceof GaugeError)) throw error;
    return error;
  }
}

describe('the set-up', () => {
  const passphrase = Buffer.from('correct horse');
  const random = (bytes) => Buffer.alloc(bytes, bytes);
  const modes = ['open', 'authenticated', 'encrypted', 'mixed'];
  const passphraseOf = (user) => (user === 'probe' ? passphrase : undefined);
  const server = () => greetClient({ modes, passphraseOf, runningSince: 0n, random });
  const client = () => greetServer({ modes: ['encrypted'], user: 'probe', passphrase }, random);
  const hello = server().next().value.write;
  const response = replay(client(), Buffer.concat([hello, Buffer.alloc(48)])).written;
  const fromServer = replay(server(), response).written;
  const damaged = (bytes) =>
    fc.oneof(
      fc
        .array(fc.nat(8 * bytes.length - 1), { minLength: 1 })
        .map((bits) => bits.reduce(flip, bytes)),
      fc.nat(bytes.length).map((length) => bytes.subarray(0, length)),
      bytesOf(bytes.length),
    );

  it('lets in only the right user with the right proof', () => {
    expect(outcomeOf(server(), response)).toMatchObject({ mode: 'encrypted', user: 'probe' });
    fc.assert(
      fc.property(damaged(response), (bytes) => {
        const { keys } = outcomeOf(server(), bytes);
        const proof = (message) =>
          message.toString('hex', 4, 10) + message.toString('hex', 84, 100);
        if (proof(bytes) !== proof(response)) expect(keys).toBeUndefined();
      }),
    );
  });

  it('never leads a client into another mode', () => {
    fc.assert(
      fc.property(damaged(fromServer), (bytes) => {
        const outcome = outcomeOf(client(), bytes);
        expect(outcome instanceof GaugeError || outcome.mode === 'encrypted').toBe(true);
      }),
    );
  });

  it.each([0, 1023, 32_769, 2 ** 32 - 1])('refuses %i rounds', (count) => {
    const bytes = Buffer.from(fromServer);
    bytes.writeUInt32BE(count, 48);
    expect(outcomeOf(client(), bytes).message).toContain(`${count} rounds`);
  });
});

describe('the secured channel', () => {
  const parts = fc.array(
    fc.nat(4).chain((blocks) => bytesOf(16 * blocks)),
    { minLength: 1 },
  );
  const keys = fc.record({ aes: bytesOf(16), hmac: bytesOf(32) });

  it('carries any parts, and none from the first changed bit on', () => {
    fc.assert(
      fc.property(keys, bytesOf(16), parts, fc.nat(), (secret, iv, sent, bit) => {
        const end = () => secureChannel(secret, { read: iv, write: iv });
        const writer = end();
        const pieces = sent.map((part) => replay(writePart(writer, part)).written);
        const readAll = (wire) => {
          const reader = end();
          return sent.map((part, index) => outcomeOf(readPart(reader, part.length), wire[index]));
        };
        expect(readAll(pieces)).toEqual(sent);
        const hit = bit % sent.length;
        const read = readAll(pieces.with(hit, flip(pieces[hit], bit)));
        expect(read.slice(0, hit)).toEqual(sent.slice(0, hit));
        for (const outcome of read.slice(hit)) expect(outcome.code).toBe('integrity');
      }),
    );
  });
});

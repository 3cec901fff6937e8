import { createDecipheriv, createHmac } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { replay } from '../../../src/protocols/exchange.js';
import { readPart } from '../../../src/protocols/owamp/channel.js';
import { greetClient, greetServer } from '../../../src/protocols/owamp/setup.js';
import { startSessions } from '../../../src/protocols/owamp/start-stop.js';
import { layoutOf } from '../../../src/protocols/stamp/layout.js';
import {
  readTwampRequest,
  readTwampStop,
  requestTwampSession,
  writeTwampStop,
} from '../../../src/protocols/twamp/control.js';
import { sealsOf, securesTests } from '../../../src/protocols/twamp/seals.js';
import { needs, referencePath } from '../../lab/index.js';
import { readCapture } from '../pcap.js';

const near = 1_800_000_000n * 10n ** 9n;
const passphrase = Buffer.from('correct horse');

/** A source of randomness that repeats what a peer drew. */
function drawing(...draws) {
  return (bytes) => draws.shift() ?? Buffer.alloc(bytes);
}

function* asServer(mode, server) {
  const random = drawing(server.subarray(16, 48));
  const terms = { modes: [mode], passphraseOf: () => passphrase, runningSince: near, random };
  const setup = yield* greetClient(terms);
  const { channel } = setup;
  const request = yield* readTwampRequest(channel, yield* channel.read(16), near);
  const start = (yield* readPart(channel, 16))[0];
  const stop = yield* readTwampStop(channel, yield* channel.read(16));
  return { setup, request, start, stop };
}

function* asClient({ setup: { mode, keys }, request }, client) {
  const random = drawing(keys?.aes, keys?.hmac, client.subarray(148, 164));
  const { channel } = yield* greetServer({ modes: [mode], user: 'probe', passphrase }, random);
  const answer = yield* requestTwampSession(channel, request);
  const started = yield* startSessions(channel);
  yield* writeTwampStop(channel, { accept: 0, sessions: 1 });
  return { answer, started };
}

function unseal(payload, seal) {
  if (!seal) return payload;
  const plain = Buffer.from(payload);
  const cipher = createDecipheriv('aes-128-cbc', seal.aesKey, Buffer.alloc(16));
  plain.set(cipher.setAutoPadding(false).update(payload.subarray(0, seal.encryptedBytes)));
  const hmac = createHmac('sha1', seal.hmacKey).update(plain.subarray(0, seal.signedBytes));
  expect(plain.toString('hex', seal.hmacAt, seal.hmacAt + 16)).toBe(
    hmac.digest('hex').slice(0, 32),
  );
  return plain;
}

describe.runIf(needs('reference'))('a capture of twping and twampd', () => {
  it.each(['open', 'authenticated', 'encrypted', 'mixed'])(
    'in %s mode verifies, and decodes to what twping printed',
    (mode) => {
      const path = (suffix) => referencePath('captures', `twamp-${mode}.${suffix}`);
      const { client, server, datagrams } = readCapture(path('pcap'));
      const heard = replay(asServer(mode, server), client);
      const { setup, request, start, stop } = heard.result;
      expect([heard.consumed, start, stop]).toEqual([client.length, 2, { accept: 0, sessions: 1 }]);
      expect(request.sender.address).toBe('10.77.0.1');

      const { result, consumed, written } = replay(asClient(heard.result, client), server);
      expect([consumed, written.length]).toEqual([server.length, client.length]);
      expect([result.answer.accept, result.started]).toEqual([0, 0]);
      // Up to the start time, whose last two bits are finer than a nanosecond.
      expect(written.toString('hex', 164, 228)).toBe(client.toString('hex', 164, 228));

      const seals = sealsOf(setup, result.answer.sid);
      const layout = layoutOf(securesTests(setup));
      const ports = [request.sender.port, result.answer.port];
      const [probes, replies] = [seals?.request, seals?.reply].map((seal, side) =>
        datagrams
          .filter(({ sourcePort }) => sourcePort === ports[side])
          .map(({ payload, ttl }) => ({ bytes: unseal(payload, seal), ttl })),
      );
      const printed = readFileSync(path('raw.txt'), 'utf8')
        .trim()
        .split('\n')
        .map((line) => line.split(' '));
      const columns = (...wanted) => printed.map((row) => wanted.map((at) => BigInt(row[at])));
      const { request: out, reply: back } = layout;
      expect(
        probes.map(({ bytes }) => [
          BigInt(bytes.readUInt32BE(out.sequenceAt)),
          bytes.readBigUInt64BE(out.stampAt),
        ]),
      ).toEqual(columns(0, 1));
      expect(probes[0].bytes).toHaveLength(out.headBytes + request.paddingBytes);
      expect(
        replies.map(({ bytes, ttl }) =>
          [
            bytes.readUInt32BE(back.senderSequenceAt),
            bytes.readBigUInt64BE(back.senderStampAt),
            bytes.readBigUInt64BE(back.receivedAt),
            bytes[back.senderTtlAt],
            bytes.readUInt32BE(back.sequenceAt),
            bytes.readBigUInt64BE(back.stampAt),
            ttl,
          ].map(BigInt),
        ),
      ).toEqual(columns(0, 1, 4, 7, 8, 9, 15));

      if (mode === 'open') return;
      const flipped = (bytes, at) => Buffer.from(bytes).fill(bytes[at] ^ 1, at, at + 1);
      expect(() => replay(asServer(mode, server), flipped(client, 230))).toThrow(/HMAC/);
      expect(() => replay(asClient(heard.result, client), flipped(server, 115))).toThrow(/HMAC/);
    },
  );
});

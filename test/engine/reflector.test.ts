import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, describe, expect, it } from 'vitest';
import { openSessionReflector } from '../../src/probes/rtt/reflector.js';
import {
  hmac,
  ntpMs,
  request,
  senderTo,
  startStamp,
  tlv,
  zeros,
} from '../probes/rtt/reflector-packets.js';

const PATIENT = { timeout: 20_000 };
const hex = (...parts) => Buffer.concat(parts).toString('hex');
const answered = (type, value) => tlv(type, value, { flags: 0 });

describe.concurrent('the open reflector', () => {
  it('fills in every field of a STAMP reply', async (context) => {
    const { ask, socket } = await startStamp(context);
    socket.setTTL(37);
    const sent = request({ sequence: 77, ssid: 0xbeef, error: 0x8123 });
    const reply = await ask(sent);
    expect(reply).toHaveLength(44);
    expect(reply.readUInt32BE(0)).toBe(0);
    expect(reply.readUInt16BE(14)).toBe(0xbeef);
    expect(hex(reply.subarray(24))).toBe(hex(sent.subarray(0, 14), Buffer.of(0, 0, 37, 0, 0, 0)));
    const times = [ntpMs(sent, 4), ntpMs(reply, 16), ntpMs(reply, 4), Date.now() + 1];
    expect(times).toEqual(times.toSorted((a, b) => a - b));
  });

  it('answers 228, 41 and 14 bytes with 228, 41 and 41, and 13 not at all', async (context) => {
    const { ask } = await startStamp(context);
    for (const [bytes, replyBytes] of [
      [228, 228],
      [41, 41],
      [14, 41],
      [65_507, 65_507],
    ]) {
      const reply = await ask(request({ bytes: 13 }), request({ bytes, sequence: bytes }));
      expect([reply.length, reply.readUInt32BE(24)]).toEqual([replyBytes, bytes]);
    }
  });

  it("leaves a TWAMP Light sender's padding alone, and takes no session id from it", async (context) => {
    const { ask } = await startStamp(context);
    const likeTlvs = Buffer.concat([randomBytes(30), tlv(4, [1, 2, 3, 4]), randomBytes(9)]);
    const afterZeros = Buffer.concat([zeros(30), Buffer.from('9d04c1e27a5513b0', 'hex')]);
    const paddings = [
      afterZeros,
      zeros(200),
      zeros(33),
      Buffer.alloc(200, 0xff),
      randomBytes(200),
      likeTlvs,
    ];
    for (const [sequence, padding] of paddings.entries()) {
      const sent = Buffer.concat([request({ sequence, bytes: 14 }), padding]);
      const reply = await ask(sent);
      expect(hex(reply.subarray(44))).toBe(hex(sent.subarray(44)));
      expect([reply.readUInt32BE(0), reply.readUInt16BE(14)]).toEqual([sequence, 0]);
    }
  });

  it('answers in PTP format, on TAI, when asked in it', async (context) => {
    const { ask } = await startStamp(context);
    const before = Date.now();
    const reply = await ask(request({ error: 0x4001 }));
    expect(reply[12] & 0x40).toBe(0x40);
    for (const at of [4, 16]) {
      const ms = (reply.readUInt32BE(at) - 37) * 1000 + reply.readUInt32BE(at + 4) / 1e6;
      expect(ms).toBeGreaterThanOrEqual(before);
      expect(ms).toBeLessThan(Date.now() + 1);
    }
    expect((await ask(request({ sequence: 1 })))[12] & 0x40).toBe(0);
  });

  it('numbers each port and session id apart', async (context) => {
    const first = await startStamp(context);
    const second = await senderTo(first.port, context);
    const numbers = [];
    for (const [sender, ssid, sequence] of [
      [first, 1, 5],
      [first, 2, 5],
      [second, 1, 5],
      [first, 1, 9],
    ]) {
      numbers.push((await sender.ask(request({ ssid, sequence }))).readUInt32BE(0));
    }
    expect(numbers).toEqual([0, 0, 0, 1]);
  });

  it('copies the numbers and follows nothing up when stateless', async (context) => {
    const { ask } = await startStamp(context, { stateless: true });
    for (const sequence of [5, 9]) {
      const reply = await ask(request({ sequence, tlvs: [tlv(7, randomBytes(16))] }));
      expect(reply.readUInt32BE(0)).toBe(sequence);
      expect(hex(reply.subarray(44))).toBe(hex(answered(7, zeros(16))));
    }
  });

  it("follows up with the kernel's stamp of the previous reply", async (context) => {
    const { ask, port } = await startStamp(context);
    const other = await senderTo(port, context);
    let previous = await ask(request({ tlvs: [tlv(7, zeros(16))] }));
    expect(hex(previous.subarray(48))).toBe(hex(zeros(16)));
    for (let sequence = 1; sequence < 20; sequence++) {
      const between = await other.ask(request({ sequence, bytes: sequence % 2 ? 14 : 44 }));
      const reply = await ask(request({ sequence, tlvs: [tlv(7, zeros(16))] }));
      expect([reply.readUInt32BE(48), reply[60]]).toEqual([sequence - 1, 2]);
      expect(reply.readBigUInt64BE(52)).toBeGreaterThan(previous.readBigUInt64BE(4));
      expect(reply.readBigUInt64BE(52)).toBeLessThan(between.readBigUInt64BE(16));
      previous = reply;
    }
  });

  const later = tlv(3, zeros(4));
  it.for([
    ['padding', [tlv(1, [9, 8, 7], { flags: 0x9f })], [answered(1, [9, 8, 7])]],
    ['an unknown type', [tlv(99, [5], { flags: 0 }), tlv(1, [])], [tlv(99, [5]), answered(1, [])]],
    ['an HMAC without a key', [tlv(8, zeros(16))], [tlv(8, zeros(16))]],
    ['a wrong length', [tlv(4, [1, 2]), later], [tlv(4, [1, 2], { flags: 0x40 }), later]],
    ['an overrun', [tlv(1, [1], { length: 2 })], [tlv(1, [1], { length: 2, flags: 0x40 })]],
    ['half a header', [Buffer.of(0x80, 99)], [Buffer.of(0xc0, 99)]],
    ['a short follow-up', [tlv(7, [1, 2, 3, 4])], [tlv(7, zeros(4), { flags: 0x40 })]],
  ])('flags %s as RFC 8972 says', async ([, tlvs, expected], context) => {
    const { ask } = await startStamp(context);
    expect(hex((await ask(request({ ssid: 1, tlvs }))).subarray(44))).toBe(hex(...expected));
  });

  it('limits one source and still answers another', async (context) => {
    const flooder = await startStamp(context, { maxPeerStampRate: 10 });
    const start = performance.now();
    await Promise.all(
      Array.from({ length: 300 }, (_, sequence) => flooder.send(request({ sequence }))),
    );
    await (await senderTo(flooder.port, context, '127.0.0.2')).ask(request());
    const most = 10 + (performance.now() - start) / 100;
    await context.expect
      .poll(flooder.log, PATIENT)
      .toMatch(/127\.0\.0\.1: .*--max-peer-stamp-rate/);
    await context.expect.poll(() => flooder.replies.length, PATIENT).toBeGreaterThanOrEqual(10);
    expect(flooder.replies.length).toBeLessThanOrEqual(most);
  });

  it('limits all sources together', async (context) => {
    const { port, log } = await startStamp(context, { maxStampRate: 2 });
    const senders = await Promise.all(
      Array.from({ length: 40 }, (_, i) => senderTo(port, context, `127.0.1.${i + 1}`)),
    );
    const start = performance.now();
    await Promise.all(senders.map(({ send }) => send(request())));
    await context.expect.poll(log, PATIENT).toMatch(/--max-stamp-rate/);
    const count = senders.flatMap(({ replies }) => replies).length;
    expect(count).toBeLessThanOrEqual(2 + (performance.now() - start) / 500);
  });

  it('answers neither its own reply nor one that returns its stamp', async (context) => {
    const { ask, log } = await startStamp(context);
    const own = await ask(request());
    const clockless = Buffer.concat([zeros(24), own.subarray(0, 14), zeros(3)]);
    expect((await ask(own, clockless, request({ sequence: 7 }))).readUInt32BE(24)).toBe(7);
    await context.expect.poll(log, PATIENT).toMatch(/loop/);
  });
});

describe.concurrent('the authenticated reflector', () => {
  const folder = mkdtempSync(join(tmpdir(), 'reflector-'));
  afterAll(() => rmSync(folder, { recursive: true }));
  const passphrases = join(folder, 'users.pfs');
  const [other, key] = [Buffer.from('one secret'), Buffer.from('another secret')];
  writeFileSync(passphrases, `ann ${hex(other)}\nbob ${hex(key)}\n`, { mode: 0o600 });
  const signed = (sequence, ...tlvs) => [
    ...tlvs,
    tlv(8, hmac(key, Buffer.of(0, 0, 0, sequence), ...tlvs)),
  ];

  it('signs its reply with the key of the request', async (context) => {
    const { ask, socket } = await startStamp(context, { passphrases });
    socket.setTTL(37);
    const sent = request({ key, sequence: 9, ssid: 5 });
    const reply = await ask(sent);
    expect(hex(reply.subarray(96))).toBe(hex(hmac(key, reply.subarray(0, 96))));
    expect(hex(reply.subarray(48, 74))).toBe(hex(sent.subarray(0, 26)));
    expect([reply.readUInt32BE(0), reply.readUInt16BE(26), reply[80]]).toEqual([0, 5, 37]);
    expect(ntpMs(reply, 32)).toBeGreaterThanOrEqual(ntpMs(sent, 16));
    expect(await ask(request({ sequence: 1, bytes: 112 }))).toHaveLength(112);
  });

  it('ignores a wrong key, a changed byte, its own reply and the open mode', async (context) => {
    const { ask, log } = await startStamp(context, {
      passphrases,
      modes: 'authenticated',
      stampUser: 'bob',
    });
    const own = await ask(request({ key }));
    const changed = request({ key }).fill(1, 3, 4);
    const refused = [
      request({ key: other }),
      changed,
      own,
      request(),
      request({ key, bytes: 111 }),
    ];
    expect((await ask(...refused, request({ key, sequence: 7 }))).readUInt32BE(48)).toBe(7);
    await context.expect.poll(log, PATIENT).toMatch(/HMAC fits none/);
    await context.expect.poll(log, PATIENT).toMatch(/leaves out open/);
  });

  it.for([
    [key, 112],
    [undefined, 44],
  ])('verifies and signs TLVs, case %#', async ([baseKey, at], context) => {
    const { ask } = await startStamp(context, { passphrases });
    const tlvs = [...signed(9, tlv(4, [0xb8, 0, 0, 0])), tlv(1, [7])];
    const reply = await ask(request({ key: baseKey, sequence: 9, tlvs }));
    const first = answered(4, [0xb8, 0, 0, 0]);
    expect(hex(reply.subarray(at))).toBe(
      hex(first, answered(8, hmac(key, zeros(4), first)), answered(1, [7])),
    );
  });

  it.for([
    ['a wrong HMAC', signed(1, tlv(3, zeros(4))), 0xa0],
    ['a misplaced HMAC', [...signed(0), tlv(3, zeros(4))], 0xa0],
    ['a missing HMAC', [tlv(3, zeros(4))], 0xa0],
    ['padding alone', [tlv(1, [1, 2])], 0],
  ])('judges the integrity of %s', async ([, tlvs, flags], context) => {
    const { ask } = await startStamp(context, { passphrases });
    const expected = tlvs.map((sent) => Buffer.from(sent).fill(flags, 0, 1));
    expect(hex((await ask(request({ key, tlvs }))).subarray(112))).toBe(hex(...expected));
  });

  it('answers any TLV bytes with as many', async (context) => {
    const { ask } = await startStamp(context, { passphrases });
    const one = fc.tuple(
      fc.nat(9),
      fc.uint8Array({ maxLength: 20 }),
      fc.constantFrom(undefined, 4, 16),
    );
    const property = fc.asyncProperty(
      fc.array(one),
      fc.constantFrom(key, undefined),
      async (parts, baseKey) => {
        const tlvs = parts.map(([type, value, length]) => tlv(type, value, { length }));
        const sent = request({ key: baseKey, tlvs });
        expect(await ask(sent)).toHaveLength(sent.length);
      },
    );
    await fc.assert(property, { seed: 8972, numRuns: 200 });
  });

  it('names a user who is not in the file', async (context) => {
    await expect(startStamp(context, { passphrases, stampUser: 'eve' })).rejects.toThrow(
      /eve.* is not in/,
    );
  });
});

describe.concurrent("a TWAMP session's reflector", () => {
  it("answers the peer's address at any port, in one run of numbers", async (context) => {
    const reflector = openSessionReflector({
      placement: { address: '127.0.0.1', ports: { first: 0, last: 0 }, timestamps: 'kernel' },
      port: 0,
      peer: '127.0.0.1',
      dscp: 0,
      secured: false,
      maxBitsPerSecond: 1e6,
    });
    context.onTestFinished(() => reflector.close());
    const [first, moved, stranger] = await Promise.all(
      ['127.0.0.1', '127.0.0.1', '127.0.0.2'].map((address) =>
        senderTo(reflector.port, context, address),
      ),
    );
    reflector.start();
    expect(reflector.lastHeard()).toBeUndefined();
    const before = process.hrtime.bigint();
    const sent = Buffer.concat([request({ sequence: 4, bytes: 14 }), randomBytes(214)]);
    await stranger.send(sent);
    const replies = [await first.ask(sent), await moved.ask(request({ bytes: 14 }))];
    expect(replies.map((reply) => [reply.readUInt32BE(0), reply.length])).toEqual([
      [0, 228],
      [1, 41],
    ]);
    expect(hex(replies[0].subarray(41))).toBe(hex(sent.subarray(14, -27)));
    expect(stranger.replies).toEqual([]);
    expect(reflector.lastHeard()).toBeGreaterThan(before);
  });
});

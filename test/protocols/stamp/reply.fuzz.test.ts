import fc from 'fast-check';
import { expect, it } from 'vitest';
import { ReplyLog } from '../../../src/probes/rtt/reply-log.js';
import { decodeReply } from '../../../src/protocols/stamp/reply.js';
import { StampReader } from '../../../src/protocols/stamp/time.js';

// 1,800,000,000 s after 1970: 0xeef45080 in NTP's format.
const stamps = new StampReader(1_800_000_000n * 10n ** 9n, 37);
const shape = { secured: false, payload: undefined, dscp: 0, stamp: { ssid: 9, format: 'ntp' } };
const bytesOf = (hex) => new Uint8Array(Buffer.from(hex.replace(/\s/g, ''), 'hex'));
const decode = (bytes, as = shape) =>
  decodeReply(new DataView(bytes.buffer), 0, bytes.length, as, stamps);

const BASE = `00000005 eef45081 c0000000 0001 0009 eef45081 80000000
              00000007 eef45080 00000000 0001 0000 25 000000`;
const followUp = (flags) => `${flags} 07 0010 00000004 eef45080 40000000 02 000000`;

it("reads a reply laid out by the RFCs' figures", () => {
  expect(decode(bytesOf(`${BASE} ${followUp('00')} 00 04 0004 02e4 0000`))).toMatchObject({
    reflectorSequence: 5,
    senderSequence: 7,
    reflectorReceivedNs: 1.5e9,
    heldNs: 0.25e9,
    forwardTtl: 37,
    forwardTos: (46 << 2) | 1,
    followUp: { sequence: 4, sentNs: 0.25e9, method: 2 },
  });
});

it.each([
  ['unrecognized', followUp('80')],
  ['after a malformed one', `40 04 0000 ${followUp('00')}`],
  ['before one that failed its check', `${followUp('00')} 20 04 0000`],
  ['cut short', followUp('00').slice(0, -7)],
])('keeps the reply, but not a TLV that is %s', (_, tlvs) => {
  const reply = decode(bytesOf(BASE + tlvs));
  expect(reply.senderSequence).toBe(7);
  expect(reply.followUp).toBeUndefined();
});

it("ignores another session's reply", () => {
  expect(decode(bytesOf(BASE.replace('0009', '000a')))).toBeUndefined();
});

it('reads within any datagram, and gives no infinite time', () => {
  const tlv = fc
    .tuple(
      fc.constantFrom(0, 0, 0x80, 0x40, 0x20),
      fc.nat(8),
      fc.nat(20),
      fc.uint8Array({ size: 'medium', maxLength: 20 }),
    )
    .map(([flags, type, length, value]) => [flags, type, 0, length, ...value]);
  const head = fc.oneof(fc.constant(bytesOf(BASE)), fc.uint8Array({ maxLength: 130, size: 'max' }));
  fc.assert(
    fc.property(head, fc.array(tlv), fc.boolean(), fc.boolean(), (head, tlvs, secured, ours) => {
      const bytes = Uint8Array.from([...head, ...tlvs.flat()]);
      if (ours) bytes.fill(0, secured ? 26 : 14, secured ? 28 : 16);
      const reply = decode(bytes, { ...shape, secured });
      if (bytes.length < (secured ? 112 : 38)) expect(reply).toBeUndefined();
      for (const ns of [reply?.heldNs, reply?.reflectorReceivedNs, reply?.followUp?.sentNs]) {
        expect(Math.abs(ns)).not.toBe(Infinity);
      }
    }),
  );
});

it('only counts a flood of copies', () => {
  const [copies, log] = [10_000, new ReplyLog(10, shape, stamps)];
  const heads = new Uint8Array(80 * copies);
  for (let copy = 0; copy < copies; copy++) heads.set(bytesOf(BASE), 80 * copy);
  const none = new Uint8Array(copies);
  const bytes = new Uint16Array(copies).fill(44);
  log.add({
    heads,
    bytes,
    receivedNs: none,
    source: none,
    ttl: none,
    tos: none,
    drops: 0,
    forged: 0,
  });
  const kept = log.columns().senderSequence.length;
  expect(kept).toBeLessThan(copies / 2);
  expect(kept + log.extraCopies).toBe(copies);
});

import fc from 'fast-check';
import { encodeOwp } from '../../src/owp/session.js';
import { PacketRecords } from '../../src/protocols/owamp/packet-records.js';
import { scheduleOffsets } from '../../src/schedule/offsets.js';

export const bytesOf = (session) => Buffer.concat([...encodeOwp(session)]);

const TIMEOUT_NS = 2e8;
const delayNs = fc.oneof(fc.integer({ min: 1e6, max: 1.4e6 }), fc.integer({ min: -3e6, max: 6e7 }));
const fate = fc.record({
  copies: fc.oneof(
    { weight: 5, arbitrary: fc.tuple(delayNs) },
    fc.array(delayNs, { maxLength: 3 }),
  ),
  ttl: fc.constantFrom(255, 255, 250, 61),
  echoed: fc.constantFrom(false, false, false, true),
});

/** Sessions as pathgauge has them in memory: the arrivals in their order, then the losses. */
export const sessions = fc
  .record({
    twoWay: fc.boolean(),
    finished: fc.boolean(),
    six: fc.boolean(),
    sid: fc.uint8Array({ minLength: 16, maxLength: 16 }),
    startNs: fc.bigInt({ min: 0n, max: 10n ** 16n }),
    slots: fc.array(
      fc.record({
        kind: fc.constantFrom('fixed', 'exponential'),
        wait: fc.bigInt({ min: 2n ** 21n, max: 2n ** 28n }),
      }),
      { minLength: 1, maxLength: 3 },
    ),
    fates: fc.array(fate, { minLength: 1, maxLength: 90, size: 'max' }),
    estimate: fc.constantFrom(0x0001, 0x8c21, 0x8f05, 0x3fff),
    typeP: fc.constantFrom(0, 46 << 24, 0x4000_0001),
    skip: fc.option(fc.nat(80), { freq: 2 }),
  })
  .map(build);

export function build({
  twoWay,
  finished,
  six,
  sid,
  startNs,
  slots,
  fates,
  estimate,
  typeP,
  skip,
}) {
  const packets = fates.length;
  const dueNs = scheduleOffsets(sid, slots, packets);
  const skipping = skip !== null && skip + 2 < packets && finished && !twoWay;
  const errors = { sendError: estimate, receiveError: estimate };
  const [arrivals, losses] = [[], []];
  fates.forEach(({ copies, ttl, echoed }, sequence) => {
    const sentNs = dueNs[sequence];
    const out = { sequence, sentNs, ttl, ...errors };
    const skipped = skipping && sequence >= skip && sequence <= skip + 2;
    if (copies.length === 0 || skipped) losses.push({ ...out, receivedNs: NaN, ttl: 255 });
    else arrivals.push(...copies.map((ns) => ({ ...out, receivedNs: sentNs + ns, echoed })));
  });
  arrivals.sort((a, b) => a.receivedNs - b.receivedNs);

  const [records, reflected] = [new PacketRecords(0), new PacketRecords(0)];
  [...arrivals, ...losses].forEach((out, index) => {
    const lost = Number.isNaN(out.receivedNs);
    const sentNs = out.receivedNs + 30_000;
    for (let copy = 0; copy < (twoWay && out.echoed ? 2 : 1); copy++) {
      records.push(out);
      const receivedNs = sentNs + 4e6 + copy * 1000;
      reflected.push({ sequence: lost ? 0 : index, sentNs, receivedNs, ttl: 254, ...errors });
    }
  });
  const request = {
    serverSends: false,
    serverReceives: !twoWay,
    packets,
    sender: { address: six ? 'fd77::1' : '10.77.0.1', port: 9001 },
    receiver: { address: six ? 'fd77::2' : '10.77.0.2', port: 9002 },
    sid: Buffer.from(sid),
    paddingBytes: 27,
    start: 1_790_000_000n * 10n ** 9n + startNs,
    timeout: TIMEOUT_NS,
    typeP,
    slots,
  };
  const skips = skipping ? [{ first: skip, last: skip + 2 }] : [];
  const nextSequence = finished ? packets : 0;
  return { request, finished, nextSequence, skips, records, ...(twoWay && { reflected }) };
}

/** Ten packets, 10 ms apart, of which the fourth is lost and the others take 1 ms. */
export const plain = (changes = {}) =>
  build({
    twoWay: false,
    finished: true,
    six: false,
    sid: new Uint8Array(16).fill(7),
    startNs: 0n,
    slots: [{ kind: 'fixed', wait: 42_949_673n }],
    fates: Array.from({ length: 10 }, (_, n) => ({ copies: n === 3 ? [] : [1e6], ttl: 255 })),
    estimate: 0x8c21,
    typeP: 0,
    skip: null,
    ...changes,
  });

/** The same session as owamp 2 wrote it. */
export function asVersion2(bytes) {
  const rowsAt = Number(bytes.readBigUInt64BE(32));
  const head = Buffer.alloc(20);
  head.write('OwA');
  head.writeUInt32BE(2, 4);
  head.writeBigUInt64BE(BigInt(rowsAt - 20), 8);
  head.writeUInt32BE(1, 16);
  const pieces = [head, bytes.subarray(40, rowsAt)];
  for (let at = rowsAt; at < bytes.length; at += 25) {
    const part = (from, length) => bytes.subarray(at + from, at + from + length);
    pieces.push(part(0, 4), part(8, 8), part(4, 2), part(16, 8), part(6, 2));
  }
  return Buffer.concat(pieces);
}

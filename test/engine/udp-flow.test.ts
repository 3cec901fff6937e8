import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { finePercentile, openUdpFlow, pairIntervals } from '../../src/engine/udp-flow.js';
import { monotonicNow, plus } from '../../src/units/time.js';

const tag = { at: 16, bytes: Uint8Array.of(1, 2, 3, 4) };
const layout = {
  sequenceAt: 0,
  sequenceBits: 64,
  firstSequence: 0,
  timeAt: 8,
  timeFormat: 'ns',
  tag,
} as const;
const shape = { layout, payloadBytes: 100 };
const patiently = { timeout: 20_000 };

function open(address = '127.0.0.1') {
  const flow = openUdpFlow({ address, port: 0 });
  onTestFinished(() => flow.close());
  return flow;
}

function pair(address = '127.0.0.1') {
  const [from, to] = [open(address), open(address)];
  from.connect({ address, port: to.port() });
  to.connect({ address, port: from.port() });
  return { from, to };
}

async function run(options, address = '127.0.0.1') {
  const { from, to } = pair(address);
  to.receive({ ...shape, ...options });
  from.send({ ...shape, ...options });
  const sender = await from.sent();
  await vi.waitUntil(() => to.snapshot().receiver.packets === sender.packets, patiently);
  to.stop();
  return { sender, receiver: to.snapshot().receiver, ...to.distributions() };
}

function packet(sequence, sentNs = 0n) {
  const bytes = Buffer.alloc(shape.payloadBytes);
  bytes.writeBigUInt64BE(BigInt(sequence), 0);
  bytes.writeBigInt64BE(sentNs, 8);
  bytes.set(tag.bytes, tag.at);
  return bytes;
}

describe('a UDP flow', () => {
  it.each(['127.0.0.1', '::1'])('paces packets to %s and leaves out the warm-up', async (ip) => {
    const { sender, receiver, interArrival } = await run(
      { gapNs: 1e6, count: 100, warmUp: 5, intervalNs: 20e6 },
      ip,
    );
    expect(sender).toMatchObject({ ended: 'count', packets: 100, bytes: 10_000, offloaded: 0 });
    expect(receiver).toMatchObject({ warmUpPackets: 5, expected: 100, droppedByHost: 0 });
    expect(sender.spanNs + sender.maxLatenessNs).toBeGreaterThan(98e6);
    expect(interArrival.samples).toBe(99);
    const rows = pairIntervals(sender.intervals, receiver.intervals);
    expect(rows.length).toBeGreaterThan(1);
    expect(rows.map((row) => row.received)).toEqual(rows.map((row) => row.sent));
    expect(sender.thread.workNs).toBeGreaterThan(0);
    expect(sender.thread.workNs).toBeLessThan(sender.thread.cpuNs);
  });

  it('sends a burst in one call', async () => {
    const { sender } = await run({ gapNs: 5e6, burst: 10, count: 50 });
    expect(sender).toMatchObject({ batched: 50, offloaded: 0 });
  });

  it.each([
    ['on', 1e5, true],
    ['auto', 0, true],
    ['off', 0, false],
  ])(
    'with offload %s and a gap of %d ns says whether it was used',
    async (offload, gapNs, used) => {
      const { sender, receiver } = await run({ gapNs, count: 200, offload });
      expect(sender.offloaded).toBe(used ? 200 : 0);
      expect(receiver).toMatchObject({ offloaded: offload === 'on' ? 200 : 0, reordered: 0 });
    },
  );

  it('turns to offload at a rate that single packets cannot reach', async () => {
    const { from } = pair();
    from.send({ ...shape, gapNs: 20, count: 200_000 });
    const { offloaded, packets } = await from.sent();
    expect(offloaded).toBeGreaterThan(0);
    expect(offloaded).toBeLessThan(packets);
  });

  it('ends with its duration, its deadline or a stop', async () => {
    const { from } = pair();
    from.send({ ...shape, gapNs: 1e6, durationNs: 30e6 });
    const timed = await from.sent();
    expect(timed.ended).toBe('duration');
    expect(timed.packets).toBeLessThanOrEqual(30);
    from.send({ ...shape, gapNs: 0, deadline: plus(monotonicNow(), -1) });
    expect(await from.sent()).toMatchObject({ ended: 'deadline', packets: 0 });
    from.send({ ...shape, gapNs: 1e12, count: 2 });
    expect((await from.sent(AbortSignal.abort())).ended).toBe('stopped');
  });

  it('goes on past ICMP errors, which it does not take for drops', async () => {
    const { from, to } = pair();
    to.close();
    from.send({ ...shape, gapNs: 0, count: 100, offload: 'off' });
    expect(await from.sent()).toMatchObject({ packets: 100, droppedBySender: 0, errno: -111 });
  });

  it('writes seconds, microseconds and a sequence number that wraps', async () => {
    const peer = createSocket('udp4').bind(0, '127.0.0.1');
    onTestFinished(() => void peer.close());
    await once(peer, 'listening');
    const seen = [];
    peer.on('message', (message) => seen.push(message));
    const flow = open();
    flow.connect(peer.address());
    const before = Number(monotonicNow() / 1000n);
    const fields = { sequenceAt: 8, sequenceBits: 32, firstSequence: 2 ** 32 - 1, timeAt: 0 };
    const split = { ...fields, timeFormat: 'seconds-microseconds' };
    flow.send({ layout: split, payloadBytes: 12, gapNs: 0, count: 3 });
    await vi.waitUntil(() => seen.length === 3, patiently);
    expect(seen.map((bytes) => bytes.readUInt32BE(8))).toEqual([2 ** 32 - 1, 0, 1]);
    const sentUs = seen[0].readUInt32BE(0) * 1e6 + seen[0].readUInt32BE(4);
    expect(sentUs).toBeGreaterThanOrEqual(before);
    expect(sentUs).toBeLessThanOrEqual(Number(monotonicNow() / 1000n));
  });

  it('shakes hands, then counts faults and ignores strays', async () => {
    const { from, to } = pair();
    from.sendDatagram(Buffer.from('hello'));
    expect(await to.nextDatagram(10e9)).toEqual({
      data: Buffer.from('hello'),
      from: { address: '127.0.0.1', port: from.port() },
    });
    expect(await to.nextDatagram(1e6)).toBeNull();
    to.receive({ ...shape, count: 6 });
    const strays = [Buffer.alloc(0), Buffer.alloc(100), packet(4).subarray(0, 99), packet(6)];
    for (const bytes of [...strays, ...[0, 1, 3, 3, 2, 5].map((index) => packet(index))]) {
      from.sendDatagram(bytes);
    }
    await vi.waitUntil(() => to.snapshot().receiver.expected === 6, patiently);
    const counts = { packets: 5, duplicates: 1, reordered: 1, strays: 4 };
    expect(to.snapshot().receiver).toMatchObject(counts);
  });

  it('gives delay variation with the clocks an hour apart', async () => {
    const { from, to } = pair();
    to.receive(shape);
    expect(to.distributions()).toEqual({ interArrival: null, delayVariation: null });
    [100n, 0n, 300n, 200n, 400n].forEach((heldSeconds, index) => {
      from.sendDatagram(packet(index, monotonicNow() + (3600n - heldSeconds) * 10n ** 9n));
    });
    await vi.waitUntil(() => to.snapshot().receiver.packets === 5, patiently);
    const { delayVariation } = to.distributions();
    const { valueNs, errorNs } = finePercentile(delayVariation, 50);
    expect(delayVariation.minNs).toBe(0);
    expect(Math.abs(valueNs - 200e9)).toBeLessThan(errorNs + 1e9);
    expect(errorNs).toBeLessThan(100e9 / 500);
  });

  it('refuses what it cannot do', () => {
    const { from, to } = pair();
    const send = (options) => () => from.send({ ...shape, gapNs: 0, count: 1, ...options });
    expect(send({ payloadBytes: 19 })).toThrow('outside the packet');
    expect(send({ count: undefined })).toThrow('needs a count');
    expect(send({ gapNs: NaN })).toThrow('gapNs');
    expect(send({ burst: 0 })).toThrow('burst');
    expect(() => openUdpFlow({ address: '127.0.0.1', port: to.port() })).toThrow(
      expect.objectContaining({ code: 'EADDRINUSE' }),
    );
    to.receive(shape);
    expect(() => to.receive(shape)).toThrow('already running');
    to.close();
    expect(() => to.snapshot()).toThrow('closed');
  });
});

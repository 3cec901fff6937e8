import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { readWallClock } from '../../src/engine/clock.js';
import { openStream } from '../../src/engine/stream.js';
import { needs, withLab } from '../lab/index.js';

const KERNEL = 2;
const origin = readWallClock();
const now = () => Number(readWallClock() - origin);
const until = (check) => vi.waitFor(check, { timeout: 20_000, interval: 10 });
const spaced = (count, gapNs) => Float64Array.from({ length: count }, (_, index) => index * gapNs);
const local = { address: '127.0.0.1', port: 0, ttl: 77, tos: 0xb9, origin };
const receiving = { headBytes: 14, capacity: 1000, bufferBytes: 1 << 20, drainEvery: 1e6 };
const sending = {
  packet: new Uint8Array(30),
  sequenceAt: 0,
  stampAt: 4,
  lateLimit: 30e9,
  stampWait: 1e9,
  precise: false,
};
const opened = [];
afterEach(() => opened.splice(0).forEach((stream) => stream.close()));

function pair({ address = local.address, receive, send, agoNs = 0 } = {}) {
  const [sender, receiver] = [0, 1].map(() => openStream({ ...local, address }));
  opened.push(sender, receiver);
  receiver.receive({ ...receiving, ...receive });
  sender.connect({ address, port: receiver.port() });
  sender.send({ ...sending, start: process.hrtime.bigint() - BigInt(agoNs), ...send });
  return { sender, receiver };
}

async function send(sender, offsetsNs) {
  const rows = [];
  sender.schedule(offsetsNs);
  await until(() => {
    const { calledNs, sentNs, source } = sender.takeSent(false);
    source.forEach((kind, row) => rows.push({ called: calledNs[row], sent: sentNs[row], kind }));
    expect(rows).toHaveLength(offsetsNs.length);
  });
  return rows;
}

describe('a stream', () => {
  it('writes PTP time, and fills a short head with zeros', async () => {
    const { sender, receiver } = pair({
      send: { packet: new Uint8Array(12), stampFormat: 'ptp', ptpOffsetSeconds: 37 },
      receive: { headBytes: 20, leastBytes: 12 },
    });
    const [{ called }] = await send(sender, spaced(1, 0));
    await until(() => {
      const { heads, bytes } = receiver.takeReceived();
      expect([...bytes]).toEqual([12]);
      const head = Buffer.from(heads);
      const unixNs = BigInt(head.readUInt32BE(4) - 37) * 10n ** 9n + BigInt(head.readUInt32BE(8));
      expect([Number(unixNs - origin), head.subarray(12)]).toEqual([called, Buffer.alloc(8)]);
    });
  });

  it.each(['127.0.0.1', '::1'])(
    'stamps in the kernel, and reports TTL and TOS, on %s',
    async (address) => {
      const { sender, receiver } = pair({ address, send: { precise: true } });
      // The kernel switches receive stamps on from a work queue.
      await sleep(200);
      const before = now();
      const rows = await send(sender, spaced(20, 2e6));
      const after = now();
      const got = receiver.takeReceived();
      expect(got.receivedNs).toHaveLength(20);
      rows.forEach(({ called, sent, kind }, row) => {
        const times = [before, called, sent, got.receivedNs[row], rows[row + 1]?.called ?? after];
        expect(times).toEqual(times.toSorted((a, b) => a - b));
        expect([kind, got.source[row], got.ttl[row], got.tos[row], got.bytes[row]]).toEqual([
          KERNEL,
          KERNEL,
          77,
          0xb9,
          30,
        ]);
        expect(Buffer.from(got.heads).readUInt32BE(14 * row)).toBe(row);
      });
    },
  );

  it.each([{ capacity: 5 }, { bufferBytes: 1, drainEvery: 60e9 }])(
    'counts drops with %o',
    async (receive) => {
      const { sender, receiver } = pair({ receive });
      await send(sender, spaced(100, 1e4));
      const { drops, receivedNs } = receiver.takeReceived();
      expect(drops).toBeGreaterThan(50);
      expect(drops + receivedNs.length).toBe(100);
    },
  );

  it('skips what is later than the limit', async () => {
    const { sender, receiver } = pair({ agoNs: 60e9 });
    const rows = await send(sender, Float64Array.of(0, 1e9, 60e9));
    expect(rows.map(({ sent }) => Number.isNaN(sent))).toEqual([true, true, false]);
    expect(Buffer.from(receiver.takeReceived().heads).readUInt32BE()).toBe(2);
  });

  it('catches up at no more than twice the pace, after a burst of at most 8 ms', async () => {
    const { sender } = pair({ agoNs: 1e9 });
    const before = now();
    const rows = await send(sender, spaced(40, 10e6));
    rows.forEach(({ called }, row) => expect(called - before).toBeGreaterThan(row * 4.99e6 - 8e6));
  });

  it('shares one thread with 49 others, which ends with the last', async () => {
    const threads = () =>
      readdirSync('/proc/self/task').filter(
        (id) => readFileSync(`/proc/self/task/${id}/comm`, 'utf8') === 'pathgauge-time\n',
      );
    await Promise.all(Array.from({ length: 25 }, () => send(pair().sender, spaced(3, 1e6))));
    expect(threads()).toHaveLength(1);
    opened.forEach((stream) => stream.close());
    await until(() => expect(threads()).toEqual([]));
  });

  it('throws for bad arguments, and works afterwards', async () => {
    const { sender, receiver } = pair();
    for (const bad of [undefined, null, -1, NaN, 1e30, 'text', {}, 2n ** 70n]) {
      expect(() => openStream(bad)).toThrow();
      for (const key of Object.keys(local))
        expect(() => openStream({ ...local, [key]: bad })).toThrow();
      for (const key of Object.keys(receiving))
        expect(() => sender.receive({ ...receiving, [key]: bad })).toThrow();
      for (const key of ['packet', 'sequenceAt', 'stampAt', 'start', 'lateLimit', 'stampWait'])
        expect(() => receiver.send({ ...sending, start: 0n, [key]: bad })).toThrow();
      for (const method of ['connect', 'schedule', 'replacePacket'])
        expect(() => sender[method](bad)).toThrow();
    }
    expect(() => sender.schedule(Float64Array.of(NaN))).toThrow(/range/);
    expect(() => receiver.send({ ...sending, start: 0n, stampAt: 23 })).toThrow(/outside/);
    expect(() => receiver.receive(receiving)).toThrow();
    expect(await send(sender, spaced(1, 0))).toMatchObject([{ kind: KERNEL }]);
    sender.close();
    expect(() => sender.takeSent(true)).toThrow(/closed/);
  });
});

describe.runIf(needs('lab')).concurrent('after failed sends', () => {
  it.each(['an idle', 'a queueing'])('stamps belong to their own packets on %s device', (device) =>
    withLab(async (lab) => {
      const { a, b } = await lab.pair();
      await b.filter('udp dport 9000 drop');
      await a.filter('udp dport 9000 @th,64,32 { 8, 16, 17, 24 } drop', 'output');
      if (device === 'a queueing') await a.tbf({ rate: '800kbit', burst: '1600' });
      const capture = await b.capture('udp port 9000');
      const { stdout, stderr } = await a
        .spawnNode(
          `
        import { openStream } from '${new URL('../../dist/engine/stream.js', import.meta.url)}';
        const stream = openStream({ address: '${a.address}', port: 0, ttl: 9, tos: 0, origin: ${origin}n });
        stream.connect({ address: '${b.address}', port: 9000 });
        stream.send({ ...${JSON.stringify(sending)}, stampWait: 3e9, packet: new Uint8Array(1000), start: process.hrtime.bigint() });
        stream.schedule(Float64Array.from({ length: 40 }, (_, index) => index * 1e6));
        const rows = [];
        while (rows.length < 40) {
          await new Promise((resolve) => setTimeout(resolve, 50));
          const { sentNs, source } = stream.takeSent(false);
          source.forEach((kind, row) => rows.push({ kind, sent: sentNs[row] }));
        }
        stream.close();
        console.log(JSON.stringify(rows));`,
        )
        .finish();
      expect(stderr).toBe('');
      const rows = JSON.parse(stdout);
      expect(rows.flatMap(({ sent }, row) => (sent === null ? [row] : []))).toEqual([
        8, 16, 17, 24,
      ]);
      const { datagrams } = await capture.stop({ atLeast: 36 });
      // A packet leaves after the one before it has crossed the veth, and before it has itself.
      let previous = 0;
      for (const { payload, timeNs } of datagrams) {
        const { kind, sent } = rows[payload.readUInt32BE()];
        const seen = Number(timeNs - origin);
        if (kind === KERNEL) expect(sent).toBeGreaterThan(previous);
        expect(sent).toBeLessThanOrEqual(seen);
        previous = seen;
      }
      // A stamp that two queued packets could own is given to neither.
      const stamped = rows.filter(({ kind }) => kind === KERNEL).length;
      expect(stamped).toBeGreaterThanOrEqual(device === 'an idle' ? 36 : 15);
    }),
  );
});

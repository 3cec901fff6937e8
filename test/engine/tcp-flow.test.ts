import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { describe, expect, it, vi } from 'vitest';
import { connectTcpFlow, listenTcpFlow } from '../../src/engine/tcp-flow.js';
import { needs, withLab } from '../lab/index.js';

const address = '127.0.0.1';
const preamble = Buffer.from('open sesame');
const after = (ms) => process.hrtime.bigint() + BigInt(ms * 1e6);
const until = (condition) => vi.waitUntil(condition, { timeout: 20_000, interval: 10 });
const listen = (from = address) =>
  listenTcpFlow({ local: { address, port: 0 }, from, streams: 1, preamble });

async function sendToNode(plan) {
  const server = createServer().listen(0, address);
  await once(server, 'listening');
  const flow = connectTcpFlow({
    peer: { address, port: server.address().port },
    streams: 1,
    preamble,
  });
  const [socket] = await once(server, 'connection');
  server.close();
  const chunks = [];
  socket.on('data', (chunk) => chunks.push(chunk)).on('error', () => undefined);
  await until(() => flow.advance() === 1);
  flow.send({ omit: 0, deadline: after(30_000), ...plan() });
  return { flow, socket, received: () => Buffer.concat(chunks) };
}

describe.concurrent('a TCP flow', { timeout: 60_000 }, () => {
  it('sends the preamble and then incompressible bytes, no faster than its rate', async () => {
    const { flow, received } = await sendToNode(() => ({ duration: 1e9, bitsPerSecond: 8e6 }));
    await until(() => flow.snapshot().end === 'complete');
    await until(() => received().length === flow.snapshot().streamBytes[0] + preamble.length);
    flow.close();
    const bytes = received();
    expect(bytes.subarray(0, preamble.length)).toEqual(preamble);
    expect(bytes.length).toBeGreaterThan(3e5);
    expect(bytes.length).toBeLessThan(1.01e6);
    expect(gzipSync(bytes).length).toBeGreaterThan(bytes.length);
  });

  it('resets at the deadline without being told', async () => {
    const plan = () => ({ duration: 60e9, bitsPerSecond: 1e6, deadline: after(300) });
    const { flow, socket } = await sendToNode(plan);
    await until(() => socket.destroyed);
    expect(flow.snapshot().end).toBe('deadline');
    flow.close();
  });

  it('counts what it receives, and notices the end of the connection', async () => {
    const flow = listen();
    const socket = connect(flow.port(), address).on('error', () => undefined);
    socket.write(preamble);
    await until(() => flow.advance() === 1);
    flow.receive({ omit: 0, duration: 60e9, deadline: after(60_000) });
    expect(flow.snapshot().origin).toBeUndefined();
    socket.end(Buffer.alloc(1_234_567));
    await until(() => flow.snapshot().end);
    expect(flow.snapshot()).toMatchObject({ end: 'broken', streamBytes: [1_234_567] });
    flow.close();
    expect(() => flow.snapshot()).toThrow('not running');
  });

  it.each([
    ['a wrong preamble', address, 'open sesamE'],
    ['another address', '127.0.0.2', preamble],
  ])('turns away %s', async (_, from, greeting) => {
    const flow = listen(from);
    const socket = connect(flow.port(), address).on('error', () => undefined);
    socket.resume().write(greeting);
    await until(() => flow.advance() > 0 || socket.destroyed);
    expect(flow.advance()).toBe(0);
    flow.close();
  });

  it.runIf(needs('lab'))('leaves little for the kernel to send while it is paused', () =>
    withLab(async (lab) => {
      const { a, b } = await lab.pair();
      const shaper = await a.tbf({ rate: '10mbit', limit: '32kb' });
      const sink = b.spawnNode(`
        import { createServer } from 'node:net';
        createServer((socket) => socket.resume().on('error', ({ code }) => console.log(code)))
          .listen(9000, () => console.log('ready'));`);
      await sink.waitFor(/ready/);
      const sender = a.spawnNode(`
        import { connectTcpFlow } from '${new URL('../../dist/engine/tcp-flow.js', import.meta.url).href}';
        const peer = { address: '${b.address}', port: 9000 };
        const flow = connectTcpFlow({ peer, streams: 1, preamble: Buffer.alloc(0), bufferBytes: 2e6 });
        while (flow.advance() < 1);
        flow.send({ omit: 0, duration: 60e9, deadline: process.hrtime.bigint() + 1_500_000_000n });
        setTimeout(() => console.log('sending'), 500);
        setInterval(() => flow.snapshot(), 100);`);
      await sender.waitFor(/sending/);
      sender.pause();
      const atPause = (await shaper.stats()).bytes;
      await sleep(1500);
      sender.resume();
      await sink.waitFor(/ECONNRESET/);
      expect(atPause).toBeGreaterThan(1e5);
      // The path would have carried 1.9 MB meanwhile.
      expect((await shaper.stats()).bytes - atPause).toBeLessThan(2.5e5);
    }),
  );
});

import { readFileSync } from 'node:fs';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { readWallClock, toMonotonic } from '../../src/engine/clock.js';
import { openStream } from '../../src/engine/stream.js';

const until = (check) => vi.waitFor(check, { timeout: 20_000, interval: 10 });
const opened = [];
afterEach(() => opened.splice(0).forEach((stream) => stream.close()));

function open(origin = readWallClock()) {
  opened.push(openStream({ address: '127.0.0.1', port: 0, ttl: 64, tos: 0, origin }));
  return opened.at(-1);
}

function listen(drainEvery) {
  const stream = open();
  stream.receive({ headBytes: 12, capacity: 1000, bufferBytes: 1 << 20, drainEvery });
  return stream;
}

/** Gives a function that waits for the packets, and tells how long after `start` each was sent. */
function send(receiver, start, offsetsNs, options) {
  const stream = open(start - toMonotonic(0n));
  stream.connect({ address: '127.0.0.1', port: receiver.port() });
  const packet = { packet: new Uint8Array(12), sequenceAt: 0, stampAt: 4 };
  stream.send({ ...packet, start, lateLimit: 30e9, stampWait: 1e9, precise: false, ...options });
  stream.schedule(Float64Array.from(offsetsNs));
  return async (count = offsetsNs.length) => {
    const calledNs = [];
    await until(() => {
      calledNs.push(...stream.takeSent(false).calledNs);
      expect(calledNs).toHaveLength(count);
    });
    return calledNs;
  };
}

describe('relaxed streams with slack', () => {
  const crowd = (receiver, size) => {
    for (let i = 0; i < size; i++) send(receiver, process.hrtime.bigint(), [3600e9]);
  };
  // Its next grid point is weeks away.
  const slack = 2 ** 52;

  it('wait for the grid in a crowd, and the stamps show the wait', async () => {
    const receiver = listen(1e6);
    crowd(receiver, 64);
    const step = 2n ** 27n;
    const start = (process.hrtime.bigint() / step + 1n) * step;
    const sent = send(receiver, start, [10e6], { slack: Number(step) });
    expect((await sent())[0]).toBeGreaterThan(Number(step) - 1e6);
  });

  it('do not wait while they are few', async () => {
    const receiver = listen(1e6);
    crowd(receiver, 8);
    const sent = send(receiver, process.hrtime.bigint(), [20e6], { slack });
    expect((await sent())[0]).toBeGreaterThan(19e6);
  });

  it('leave a precise stream off the grid', async () => {
    const receiver = listen(1e6);
    crowd(receiver, 64);
    const sent = send(receiver, process.hrtime.bigint(), [20e6], { slack, precise: true });
    expect((await sent())[0]).toBeGreaterThan(19e6);
  });
});

describe('a socket with a long interval', () => {
  const queuedBytes = (port) => {
    const local = `0100007F:${port.toString(16).toUpperCase().padStart(4, '0')}`;
    const rows = readFileSync('/proc/net/udp', 'utf8').split('\n');
    const fields = rows.map((row) => row.trim().split(/\s+/)).find((row) => row[1] === local);
    return parseInt(fields[4].split(':')[1], 16);
  };

  it('is emptied again and again without JavaScript', async () => {
    const receiver = listen(150e6);
    for (let round = 0; round < 2; round++) {
      await send(receiver, process.hrtime.bigint(), [20e6, 30e6])();
      await until(() => expect(queuedBytes(receiver.port())).toBe(0));
    }
    const { receivedNs, drops } = receiver.takeReceived();
    expect([receivedNs.length, drops]).toEqual([4, 0]);
  });
});

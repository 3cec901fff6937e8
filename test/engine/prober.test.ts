import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, it, onTestFinished } from 'vitest';
import { shakeHands } from '../../src/engine/handshake.js';
import { eventsOf, openProber } from '../../src/engine/prober.js';

const local = { address: '127.0.0.1', port: 0 };

async function toClosedPort(changes = {}) {
  // Connected elsewhere, it holds the port and takes nothing.
  const holder = createSocket('udp4');
  holder.connect(9, local.address);
  await once(holder, 'connect');
  const prober = openProber({
    socket: 'udp',
    peer: holder.address(),
    local,
    tos: 0,
    origin: process.hrtime.bigint(),
    lateLimit: 10e9,
    precise: false,
    capacity: 100,
    bufferBytes: 2 ** 18,
    drainEvery: 1e6,
    ...changes,
  });
  onTestFinished(() => {
    prober.close();
    holder.close();
  });
  return prober;
}

const probes = (...offsets) => ({ offsetsNs: Float64Array.from(offsets), payloadBytes: 8, ttl: 9 });
const block = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

it('sends and stamps while JavaScript is blocked', async () => {
  const prober = await toClosedPort();
  prober.schedule(probes(100e6, 110e6, 120e6));
  block(1000);
  const events = [...eventsOf(prober.take())];
  for (const probe of [0, 1, 2]) {
    const [called, left, icmp] = events.filter((event) => event.probe === probe);
    expect([called, left, icmp]).toMatchObject([
      { kind: 'called' },
      { kind: 'left', kernel: true },
      { kind: 'icmp', type: 3, code: 3, kernel: true },
    ]);
    expect(icmp.from()).toBe(local.address);
    expect(called.timeNs).toBeGreaterThanOrEqual(100e6 + probe * 10e6);
    expect(icmp.timeNs).toBeGreaterThan(left.timeNs);
    expect(icmp.timeNs).toBeLessThan(900e6);
  }
});

it('skips a probe that is too late', async () => {
  const prober = await toClosedPort({ origin: process.hrtime.bigint() - 20_000_000_000n });
  prober.schedule(probes(0));
  await expect
    .poll(() => [...eventsOf(prober.take())])
    .toMatchObject([{ kind: 'unsent', info: 0 }]);
});

it('refuses bad orders, and use after closing', async () => {
  const prober = await toClosedPort();
  for (const bad of [{ payloadBytes: 7 }, { payloadBytes: 65_508 }, { ttl: 0 }, probes(NaN)]) {
    expect(() => prober.schedule({ ...probes(0), ...bad })).toThrow(/out of range/);
  }
  prober.close();
  expect(() => prober.take()).toThrow(/closed/);
});

it("takes a handshake's time from the kernel", async () => {
  const server = createServer().listen(0, local.address);
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const outcome = await shakeHands({ peer: server.address(), local, tos: 0, timeout: 5e9 });
  expect(outcome).toMatchObject({ errno: 0, retransmits: 0 });
  expect(outcome.roundTripNs).toBeGreaterThan(0);
  expect(outcome.roundTripNs).toBeLessThanOrEqual(outcome.elapsedNs + 1000);
});

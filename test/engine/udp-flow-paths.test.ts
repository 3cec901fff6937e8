import { setTimeout as delay } from 'node:timers/promises';
import { describe, expect, it, vi } from 'vitest';
import { needs, withLab } from '../lab/index.js';

const engine = new URL('../../dist/engine/udp-flow.js', import.meta.url);
const layout = { sequenceAt: 0, sequenceBits: 64, firstSequence: 0, timeAt: 8, timeFormat: 'ns' };

async function start(host, address, options, body) {
  const child = host.spawnNode(`
    import { openUdpFlow } from '${engine}';
    const flow = openUdpFlow({ address: '${address}', port: 9000 });
    const options = ${JSON.stringify({ layout, payloadBytes: 1200, ...options })};
    const print = (value) => console.log(JSON.stringify(value, (_, it) => typeof it === 'bigint' ? 0 : it));
    ${body}`);
  await child.waitFor(/started/);
  return child;
}

function receive(host, options, address = host.address) {
  const body = `
    flow.receive(options);
    console.log('started');
    process.stdin.resume().on('end', () => {
      flow.stop();
      print(flow.snapshot().receiver);
    });`;
  return start(host, address, options, body);
}

function send(host, to, options) {
  const body = `
    flow.connect({ address: '${to}', port: 9000 });
    const { deadlineNs = 50e9 } = options;
    flow.send({ ...options, deadline: process.hrtime.bigint() + BigInt(deadlineNs) });
    while (flow.snapshot().sender.packets === 0 && !flow.snapshot().sender.ended);
    console.log('started');
    print(await flow.sent());`;
  return start(host, to.includes(':') ? '::' : '0.0.0.0', options, body);
}

async function resultOf(child) {
  child.stdin.end();
  const { stderr } = await child.finish();
  expect(stderr).toBe('');
  return child.records[0];
}

describe.runIf(needs('lab', 'tc', 'ping')).concurrent('a UDP flow between hosts', () => {
  it.each([
    ['the sender', 0, 1e5],
    ['the sender, within batches', 0, 0],
    ['a router', 1, 1e5],
  ])('loses what a shaper on %s drops', (_, hop, gapNs) =>
    withLab(async (lab) => {
      const { a, b, routers } = await lab.chain({ routers: 1 });
      const host = [a, ...routers][hop];
      // So that the shaper has nothing but the test's packets to drop.
      await host.sysctl({ 'net.ipv6.conf.all.disable_ipv6': 1 });
      await a.must(['ping', '-c1', b.address]);
      const onward = await host.must(['ip', '-br', 'address', 'show', 'to', `10.77.${hop}.0/24`]);
      const [dev] = onward.split(/[@ ]/);
      const shaper = await host.tbf({ rate: '10mbit', limit: '32kb', device: dev });
      const receiver = await receive(b, { offload: 'off' });
      const sent = await resultOf(await send(a, b.address, { gapNs, count: 1000, offload: 'off' }));
      const queue = () => host.must(['tc', '-s', 'qdisc', 'show', 'dev', dev]);
      await vi.waitFor(async () => expect(await queue()).toMatch(/backlog 0b/), 20_000);
      const { drops } = await shaper.stats();
      expect(drops).toBeGreaterThan(0);
      expect(sent).toMatchObject({ packets: 1000, droppedBySender: hop === 0 ? drops : 0 });
      expect(await resultOf(receiver)).toMatchObject({ packets: 1000 - drops, droppedByHost: 0 });
    }),
  );

  it('falls back to single packets where the MTU refuses GSO', () =>
    withLab(async (lab) => {
      const { a, b } = await lab.pair({ mtu: 1300 });
      const options = { payloadBytes: 1400, offload: 'on', gapNs: 1e5, count: 50 };
      await a.must(['ping', '-c1', b.address6]);
      const receiver = await receive(b, options, b.address6);
      const sent = await resultOf(await send(a, b.address6, options));
      expect(sent).toMatchObject({ packets: 50, offloaded: 0, offloadRefused: true });
      expect((await resultOf(receiver)).packets).toBe(50);
    }));

  it.each(['off', 'on'])("owns up to a paused receiver's drops, with offload %s", (offload) =>
    withLab(async (lab) => {
      const { a, b } = await lab.pair();
      await a.must(['ping', '-c1', b.address]);
      const options = { offload, gapNs: 0, count: 80_000 };
      const receiver = await receive(b, options);
      await receiver.pause();
      await resultOf(await send(a, b.address, options));
      await receiver.resume();
      const { packets, droppedByHost, overflowed } = await resultOf(receiver);
      expect(overflowed).toBe(true);
      expect(droppedByHost).toBe(offload === 'on' ? null : 80_000 - packets);
    }),
  );

  it('reports a stall, and sends nothing when it wakes after its deadline', () =>
    withLab(async (lab) => {
      const { a, b } = await lab.pair();
      const receiver = await receive(b, {});
      const stalled = await send(a, b.address, { gapNs: 1e6, count: 1000 });
      await stalled.pause();
      await delay(300);
      await stalled.resume();
      const late = await resultOf(stalled);
      expect(late.maxLatenessNs).toBeGreaterThan(250e6);
      expect(late.slippedNs).toBeGreaterThan(150e6);
      expect((await resultOf(receiver)).packets).toBe(1000);

      const paused = await send(a, b.address, { gapNs: 1e6, deadlineNs: 1e9 });
      await paused.pause();
      await delay(1100);
      const listener = await receive(b, {});
      await paused.resume();
      expect((await resultOf(paused)).ended).toBe('deadline');
      expect((await resultOf(listener)).packets).toBe(0);
    }));
});

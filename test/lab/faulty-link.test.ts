import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { Lab, needs } from './index.js';
import { listen, send } from './udp.js';

describe
  .runIf(needs('lab', 'ping', 'tcpdump'))
  .concurrent('a faulty link', { timeout: 90_000 }, () => {
    let lab;
    beforeAll(() => {
      lab = new Lab();
    });
    afterAll(() => lab.close());

    it('loses, duplicates and reorders the chosen packets of one direction', async () => {
      const { a, b, link } = await lab.faultyPair({
        forward: { lose: { every: 4 }, duplicate: [1], reorder: [4], reorderBy: 2, holdMs: 60_000 },
      });
      const [atA, atB] = await Promise.all([listen(a), listen(b)]);
      await Promise.all([send(a, b.address, 10), send(b, a.address6, 5)]);
      expect(await atB.arrivals(9)).toEqual([0, 1, 1, 2, 5, 6, 4, 8, 9]);
      expect(await atA.arrivals(5)).toEqual([0, 1, 2, 3, 4]);
      expect(await link.report()).toMatchObject({
        forward: { sent: 10, received: 8, lost: 2, duplicates: 1, reordered: 1 },
        backward: { sent: 5, received: 5, lost: 0, duplicates: 0, reordered: 0 },
      });
    });

    it('lets a held packet go when nothing overtakes it', async () => {
      const { a, b, link } = await lab.faultyPair({ reorder: [1], holdMs: 20 });
      const listener = await listen(b);
      await send(a, b.address, 2);
      expect(await listener.arrivals(2)).toEqual([0, 1]);
      expect((await link.report()).forward.reordered).toBe(0);
    });

    it('reports the delay that captures at both ends show', async () => {
      const { a, b, link } = await lab.faultyPair({ precise: true, forward: { delayMs: 20 } });
      const captures = await Promise.all([a.capture('udp'), b.capture('udp')]);
      await send(a, b.address, 21);
      const [left, arrived] = await Promise.all(captures.map((one) => one.stop({ atLeast: 21 })));
      const errors = (await link.report()).forward.delaysNs.map((delayNs, i) => {
        expect(delayNs).toBeGreaterThanOrEqual(20e6);
        return Math.abs(Number(arrived.datagrams[i].timeNs - left.datagrams[i].timeNs) - delayNs);
      });
      expect(errors.sort((x, y) => x - y)[10]).toBeLessThan(200_000);
    });

    it.each(['address', 'address6'])('re-marks and lowers the TTL (%s)', async (family) => {
      const { a, b } = await lab.faultyPair({
        dscp: { from: 1, value: 46 },
        ttl: { from: 2, by: 3 },
      });
      const [listener, capture] = await Promise.all([listen(b), b.capture('udp')]);
      await send(a, b[family], 3);
      expect(await listener.arrivals(3)).toEqual([0, 1, 2]);
      expect((await capture.stop({ atLeast: 3 })).datagrams).toMatchObject([
        { dscp: 0, ttl: 64 },
        { dscp: 46, ttl: 64 },
        { dscp: 46, ttl: 61 },
      ]);
    });

    it('only delays ICMP, until it is cut', async () => {
      const { a, b, link } = await lab.faultyPair({ delayMs: 10, lose: { every: 1 } });
      const ping = (seconds) => a.run(['ping', '-nc1', `-W${seconds}`, b.address]);
      expect(Number(/time=([\d.]+)/.exec((await ping(10)).stdout)[1])).toBeGreaterThanOrEqual(20);
      await link.cut();
      expect((await ping(0.3)).code).toBe(1);
      await link.restore();
      expect((await ping(10)).code).toBe(0);
    });
  });

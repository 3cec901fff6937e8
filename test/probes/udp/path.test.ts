import { describe, expect, it } from 'vitest';
import { needs } from '../../lab/index.js';
import { behindNat } from '../rtt/twamp-paths.js';
import { dropSequences, onPath, udp, warningsOf } from './paths.js';

const clean = (count) => ({
  status: 'ok',
  packets: { sent: count, received: count, lost: 0, duplicates: 0, droppedByHost: 0 },
});
const faulty = (faults) => (lab) => lab.faultyPair(faults);

describe.runIf(needs('lab', 'nft', 'tc')).concurrent('udp on a path', { timeout: 60_000 }, () => {
  it(
    'counts what a faulty link did, in both directions',
    onPath(
      async ({ a, b }) => {
        const { records, code } = await udp(a, `${b.address} -c 200 --gap 1ms --direction both`);
        expect(code).toBe(0);
        expect(records).toMatchObject([
          {
            source: { address: a.address },
            packets: { sent: 200, lost: 3, duplicates: 1, reordered: 2, lostInNetwork: 3 },
          },
          {
            source: { address: b.address },
            packets: { sent: 200, lost: 1, duplicates: 2, reordered: 1, lostInNetwork: 1 },
          },
        ]);
      },
      faulty({
        delayMs: 5,
        forward: { lose: [60, 61, 90], duplicate: [62], reorder: [70, 100] },
        backward: { lose: [80], duplicate: [60, 95], reorder: [110] },
      }),
    ),
  );

  it(
    'sets up in spite of lost packets, on a long path',
    onPath(
      async ({ a, b }) => {
        const { record } = await udp(a, `${b.address} -c 20 --gap 1ms --direction from`);
        expect(record).toMatchObject({ ...clean(20), parameters: { payload: 1472 } });
      },
      faulty({ delayMs: 100, forward: { lose: [0, 1] }, backward: { lose: [0] } }),
    ),
  );

  it(
    'counts lost tails, total loss, and nothing of the warm-up',
    onPath(async ({ a, b }) => {
      await dropSequences(b, 100, '1-9');
      await dropSequences(b, 101, '0-9');
      await dropSequences(b, 102, '{ 10-99, 150-159 }');
      const { records, code } = await udp(a, `${b.address} -c 10 --gap 1ms --payload 100,101`);
      expect(code).toBe(0);
      expect(records).toMatchObject([
        { packets: { sent: 10, lost: 9 } },
        { status: 'ok', packets: { lost: 10 }, queueingNs: null, throughput: { receiveBps: 0 } },
      ]);
      const { record } = await udp(a, `${b.address} -c 100 --gap 1ms --omit 100ms --payload 102`);
      expect(record.packets).toMatchObject({ sent: 100, lost: 10 });
    }),
  );

  it(
    'fits the payload to a narrow link, over IPv4 and IPv6, and names fragments',
    onPath(
      async ({ a, b }) => {
        const brief = '-c 20 --gap 1ms --direction both';
        for (const [address, payload] of [
          [b.address, 1332],
          [b.address6, 1312],
        ]) {
          const { records } = await udp(a, `${address} ${brief}`);
          const fitted = { ...clean(20), pathMtu: 1360, parameters: { payload } };
          expect(records).toMatchObject([fitted, fitted]);
        }
        const { record } = await udp(a, `${b.address} -c 20 --gap 1ms --payload 3000`);
        expect(record).toMatchObject(clean(20));
        expect(warningsOf(record)).toContain('fragmented');
      },
      (lab) => lab.chain({ routers: 2, mtus: [1500, 1360, 1500] }),
    ),
  );

  it(
    'finds a size that passes where large packets vanish',
    onPath(async ({ a, b }) => {
      await b.filter('ip protocol udp ip length > 1420 drop');
      const { record } = await udp(a, `${b.address} -c 20 --gap 1ms`);
      expect(record).toMatchObject({ ...clean(20), parameters: { payload: 1372 } });
    }),
  );

  it(
    'passes a NAT that changes the port',
    onPath(async ({ a, b }) => {
      const { records } = await udp(a, `${b.address} -c 20 --gap 1ms --direction both`);
      expect(records).toMatchObject([clean(20), clean(20)]);
    }, behindNat()),
  );

  it(
    'marks every packet, and sends bursts',
    onPath(async ({ a, b }) => {
      for (const address of [b.address, b.address6]) {
        const capture = await a.capture('udp');
        const line = `${address} -c 20 --gap 5ms --burst 5 --payload 200 --dscp ef --direction both`;
        const { records } = await udp(a, line);
        expect(records).toMatchObject(Array(2).fill({ ...clean(20), parameters: { rate: 1.6e6 } }));
        const { datagrams } = await capture.stop({ atLeast: 40 });
        expect(new Set(datagrams.map(({ dscp }) => dscp))).toEqual(new Set([46]));
      }
    }),
  );

  for (const place of ['router', 'sender']) {
    it(
      `agrees with a 50 Mbit/s shaper on the ${place}`,
      onPath(
        async ({ a, b, routers: [router] }) => {
          const shaper = await shape(place === 'router' ? router : a, b);
          // One burst overflows bucket and queue, however slow a busy machine makes the sender.
          const { record } = await udp(a, `${b.address} --rate 150M --burst 100 -c 12000`);
          const { drops } = await shaper.stats();
          const { lost, droppedByHost } = record.packets;
          expect(lost).toBeGreaterThan(0);
          // The shaper may also have dropped a few segments of the control connection.
          expect(drops - (lost - droppedByHost)).toBeGreaterThanOrEqual(0);
          expect(drops - (lost - droppedByHost)).toBeLessThanOrEqual(30);
          // The shaper counts 42 bytes of headers. A busy machine can only slow it down.
          const shapedBps = (record.throughput.receiveBps * 1514) / 1472;
          expect(shapedBps).toBeLessThan(50.5e6);
          expect(shapedBps).toBeGreaterThan(Math.min(25e6, record.throughput.sendBps / 6));
        },
        (lab) => lab.chain({ routers: 1 }),
      ),
    );
  }

  it(
    'waits for the stragglers of a long queue',
    onPath(
      async ({ a, b, routers: [router] }) => {
        await shape(router, b, { rate: '1mbit', burst: '4kb', limit: '400kb' });
        const { record } = await udp(a, `${b.address} --rate 20M -c 150`);
        expect(record).toMatchObject(clean(150));
        expect(record.queueingNs.max).toBeGreaterThan(1e9);
        expect(record.throughput.receiveBps).toBeLessThan(1.01e6);
      },
      (lab) => lab.chain({ routers: 1 }),
    ),
  );

  it(
    'prints a sweep as a table and a curve for each size',
    onPath(async ({ a, b }) => {
      const line = `${b.address} --sweep 1ms:3ms:1ms --payload 125,1250 -c 10`;
      const { records } = await udp(a, line);
      expect(records.map(({ parameters, series }) => [series.step, parameters.rate])).toEqual([
        [0, 1e6],
        [1, 500_000],
        [2, 333_333],
        [0, 10e6],
        [1, 5e6],
        [2, 3_333_333],
      ]);
      const { stdout } = await a.pathgauge(['udp', ...line.split(' ')]);
      expect(stdout).toMatch(/gap +asked.*\n +1 ms +1 Mbit.*\n +2 ms +500 kbit.*\n +3 ms/);
      expect(stdout.match(/ms │█+/g)).toHaveLength(6);
    }),
  );

  it(
    'finds the rate of a shaper, and says so when every rate loses',
    onPath(
      async ({ a, b, routers: [router] }) => {
        await shape(router, b, { rate: '6mbit', burst: '4kb', limit: '8kb' });
        const line = `${b.address} --find-rate -t 300ms --max-loss 1 --payload 500`;
        const { search } = (await udp(a, line)).records.at(-1);
        expect(search.rateBps).toBeLessThan(6e6);
        expect(search.failedBps).toBeLessThan(10e6);
        await b.filter('udp length 508 numgen inc mod 10 0 drop');
        const { stdout, code } = await a.pathgauge(['udp', ...line.split(' ')]);
        expect(stdout).toContain('No rate passed with at most 1% loss');
        expect(code).toBe(0);
      },
      (lab) => lab.chain({ routers: 1 }),
    ),
  );
});

async function shape(host, towards, shape = { rate: '50mbit', burst: '32kb', limit: '80kb' }) {
  const [{ dev }] = JSON.parse(await host.must(['ip', '-j', 'route', 'get', towards.address]));
  return host.tbf({ ...shape, device: dev });
}

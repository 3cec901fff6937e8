import { expect, it } from 'vitest';
import { describeServers, RUNNING, warningsOf } from './servers.js';

const SMALL = '--payload 500 --gap 2ms --count 100';

describeServers('udp', (withServer) => {
  it('runs both ways over IPv4 and IPv6, and loses nothing that is in flight at the end', () =>
    withServer({ faults: { delayMs: 60 } }, async ({ b, run }) => {
      for (const host of [b.address, b.address6]) {
        const records = await run(`udp ${SMALL} --direction both`, host);
        expect(records.map(({ status }) => status)).toEqual(['ok', 'ok']);
        expect([records[0].destination.address, records[1].source.address]).toEqual([host, host]);
        for (const { packets } of records) {
          expect(packets).toMatchObject({ sent: 100, received: 100, lost: 0, reordered: 0 });
        }
        expect(records[0]).toMatchObject({ queueingNs: null, packets: { droppedByHost: null } });
        expect(warningsOf(records[0])).not.toContain('iperf3-counts');
      }
    }));

  // Index 0 of each direction is the hello or its reply, so an index is also a packet's number.
  const faults = { duplicate: [5], lose: [20, 21, 98, 99, 100] };
  it('counts loss exactly, at the tail too, and lets no copy cancel it', () =>
    withServer({ faults: { forward: faults } }, async ({ run }) => {
      const [record] = await run(`udp ${SMALL}`);
      expect(record.packets).toMatchObject({ sent: 100, received: 95, lost: 5, duplicates: 1 });
      expect(warningsOf(record)).not.toContain('iperf3-counts');
    }));

  const mixed = { lose: [20, 21, 99, 100], duplicate: [30], reorder: [50] };
  it('tells copies from reordering when it receives', () =>
    withServer({ faults: { backward: mixed } }, async ({ run }) => {
      const [{ packets }] = await run(`udp ${SMALL} --direction from`);
      expect(packets).toMatchObject({ sent: 100, lost: 4, duplicates: 1, reordered: 1 });
    }));

  it('leaves the losses of a warm-up out', () =>
    withServer({ faults: { backward: { lose: [2, 3, 4, 50, 51] } } }, async ({ run }) => {
      const [{ packets }] = await run(`udp ${SMALL} --direction from --omit 100ms`);
      expect(packets).toMatchObject({ sent: 100, lost: 1 });
    }));

  it.each([[[]], [['--json']]])('says when a server run with %j cannot tell them apart', (args) =>
    withServer({ args, faults: { forward: mixed } }, async ({ run }) => {
      const [{ packets, warnings }] = await run(`udp ${SMALL}`);
      expect(packets).toMatchObject({ sent: 100, lost: 3, reordered: 2 });
      expect(warnings.find(({ code }) => code === 'iperf3-counts').message).toMatch(/up to 2 /);
    }),
  );

  it('survives lost hellos and a lost reply', () =>
    withServer({ faults: { forward: { lose: [0, 1] }, backward: { lose: [0] } } }, async (lab) => {
      const [{ packets }] = await lab.run(`udp ${SMALL}`);
      expect(packets).toMatchObject({ sent: 100, received: 100, duplicates: 0 });
    }));

  it('keeps its counts when one repeated hello too many arrives', () =>
    withServer({ faults: { forward: { lose: [0], duplicate: [1] } } }, async (lab) => {
      const [{ packets }] = await lab.run(`udp ${SMALL}`);
      expect(packets).toMatchObject({ sent: 100, received: 100, duplicates: 0 });
    }));

  it('names the port that is blocked, in either direction', () =>
    withServer({}, async ({ a, b, run }) => {
      const open = await b.filter('udp dport 5201 drop');
      const [to] = await run(`udp ${SMALL} --control-timeout 2s`);
      expect(to).toMatchObject({ status: 'failed', error: { code: 'udp-blocked' } });
      expect(to.error.message).toMatch(/UDP port 5201/);
      await open();
      await a.filter('udp sport 5201 drop');
      const [from] = await run('udp -t 100ms --direction from --ports 9000-9000');
      expect(from.error.message).toMatch(/UDP port 9000/);
      expect(from.packets).toBeUndefined();
    }));

  it.each(['to', 'from'])('finds the rate and the drops of a shaper, direction %s', (direction) =>
    withServer({}, async ({ a, b, run }) => {
      const shaper = await (direction === 'to' ? a : b).tbf({ rate: '2mbit', limit: '24kb' });
      const [record] = await run(`udp --rate 3M --payload 1000 -t 3s --direction ${direction}`);
      const { drops } = await shaper.stats();
      // The shaper counts 42 bytes of headers, and may drop some control segments too.
      expect(record.throughput.receiveBps / (2e6 * (1000 / 1042))).toBeCloseTo(1, 1);
      expect(record.packets.lost).toBeGreaterThan(100);
      expect(drops - record.packets.lost).toBeGreaterThanOrEqual(0);
      expect(drops - record.packets.lost).toBeLessThan(10);
    }),
  );

  it('gives a partial result on Ctrl-C, and leaves the server usable', () =>
    withServer({}, async ({ server, start, run }) => {
      const client = start('udp --rate 200k -t 30s');
      await server.waitFor(RUNNING);
      await client.kill('SIGINT');
      expect(client.records).toMatchObject([{ status: 'partial', packets: { lost: 0 } }]);
      expect(await run(`udp ${SMALL}`)).toMatchObject([{ status: 'ok' }]);
    }));

  it.each([
    ['to', 'failed'],
    ['from', 'partial'],
  ])('invents no loss when the server is killed, direction %s', (direction, status) =>
    withServer({}, async ({ server, start }) => {
      const client = start(`udp --rate 200k -t 30s --direction ${direction}`);
      await server.waitFor(RUNNING);
      await server.kill('SIGKILL');
      await client.finish({ timeoutMs: 20_000 });
      const [record] = client.records;
      expect(record).toMatchObject({ status, error: { owner: 'peer' } });
      expect(record.packets?.lost).toBe(direction === 'to' ? undefined : 0);
    }),
  );
});

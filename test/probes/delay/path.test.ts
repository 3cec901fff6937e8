import { describe, expect, it } from 'vitest';
import { needs } from '../../lab/index.js';
import {
  BRIEF,
  expectClean,
  expectFailed,
  FAULTS,
  FAULTY_COUNTS,
  library,
  onPath,
  runDelay,
  warningsOf,
} from './paths.js';

const served = (test, faults = undefined) => onPath((b) => b.serve(), test, faults);

describe
  .runIf(needs('lab', 'tcpdump', 'nft'))
  .concurrent('a path between two pathgauge hosts', () => {
    it(
      'counts injected faults, re-marking and a change of route exactly',
      served(
        async ({ a, b }) => {
          const { records } = await runDelay(a, `${b.address} ${BRIEF} --dscp 46`);
          expect(records.map(({ packets }) => packets)).toMatchObject(FAULTY_COUNTS);
          for (const record of records) {
            // The relay's stamp of entry is taken a little before the sender's.
            expect(record.delayNs.median).toBeGreaterThan(4.95e6);
            expect(record.hopCount).toEqual({ min: 0, max: 3, changes: 1 });
            expect(warningsOf(record)).toContain('remarked');
          }
          expect(records.map(({ marking }) => marking.dscp[8])).toEqual([3, 2]);
        },
        { ...FAULTS, dscp: { from: 17, value: 8 }, ttl: { from: 17, by: 3 } },
      ),
    );

    it(
      "says when the sender's own queue dropped packets",
      served(async ({ a, b }) => {
        const shaper = await a.tbf({ rate: '1mbit', burst: 2000, limit: 5000 });
        const line = `${b.address} --direction to -c 100 -i 1ms --payload 1000`;
        const [record] = (await runDelay(a, line)).records;
        expect(record.packets.lost).toBe((await shaper.stats()).drops);
        expect(warningsOf(record)).toContain('sender-drops');
      }),
    );

    it(
      "uses the kernel's send stamps in both directions",
      served(async ({ a, b }) => {
        const captures = await Promise.all([a, b].map((host) => host.capture('udp')));
        const client = a.spawnNode(`
      import { delay } from '${library}';
      const onPackets = (record, { origin, sentNs }) => console.log(JSON.stringify({
        ...record, stamps: [...sentNs].map((ns) => String(origin + BigInt(Math.round(ns)))) }));
      await delay('${b.address}', { count: 20, interval: '5ms', timeout: '1s', onPackets });`);
        await client.finish();
        const seen = await Promise.all(captures.map((capture) => capture.stop({ atLeast: 40 })));
        expect(client.records, client.stderr).toHaveLength(2);
        client.records.forEach(({ stamps, source, destination, timestamps }, sender) => {
          expect(timestamps).toEqual({ send: 'kernel', receive: 'kernel' });
          const [left, arrived] = [seen[sender], seen[1 - sender]].map(({ datagrams }) =>
            datagrams.filter(
              ({ sourcePort, destinationPort }) =>
                sourcePort === source.port && destinationPort === destination.port,
            ),
          );
          // A stamp inside a packet is older than the packet's capture on its way out.
          expect(stamps).toHaveLength(20);
          stamps.forEach((stamp, packet) => {
            expect(BigInt(stamp)).toBeGreaterThanOrEqual(left[packet].timeNs);
            expect(BigInt(stamp)).toBeLessThanOrEqual(arrived[packet].timeNs);
          });
        });
      }),
    );

    it.each([
      ['address', 4],
      ['address6', 6],
    ])('marks each HADES packet to an %s', (address, family) =>
      served(async ({ a, b }) => {
        const capture = await a.capture('udp');
        const run = await runDelay(a, `${b[address]} --schedule hades --dscp ef --timeout 1s`);
        expectClean(run, 9);
        const { datagrams } = await capture.stop({ atLeast: 18 });
        expect(datagrams).toMatchObject(Array(18).fill({ family, dscp: 46, ttl: 255 }));
        for (const { payload } of datagrams) expect(20 + 8 + payload.length).toBe(42);
        for (const { marking } of run.records) expect(marking.dscp).toEqual({ 46: 9 });
      })(),
    );

    it(
      "does not take the sender's own firewall for loss",
      served(async ({ a, b }) => {
        for (const host of [a, b])
          await host.filter('meta l4proto udp numgen inc mod 4 0 drop', 'output');
        const { records } = await runDelay(a, `${b.address} ${BRIEF}`);
        expect(records).toMatchObject(
          ['local', 'peer'].map((owner) => ({
            status: 'partial',
            error: { code: 'send-failed', owner },
            packets: { scheduled: 20, sent: 15, lost: 0 },
          })),
        );
        for (const { delayNs } of records) expect(delayNs.min).toBeGreaterThanOrEqual(0);
      }),
    );

    it(
      'sends on through ICMP errors, with each stamp on its own packet',
      served(async ({ a, b }) => {
        for (const host of [a, b]) await host.filter('meta l4proto udp numgen inc mod 4 0 reject');
        const { records } = await runDelay(a, `${b.address} ${BRIEF} -i 20ms`);
        const expected = {
          status: 'ok',
          packets: { sent: 20, lost: 5 },
          timestamps: { send: 'kernel' },
        };
        expect(records).toMatchObject([expected, expected]);
        for (const { delayNs } of records) {
          expect(delayNs.min).toBeGreaterThanOrEqual(0);
          expect(delayNs.median).toBeLessThan(10e6);
        }
      }),
    );

    it(
      'takes total loss for a measurement',
      served(
        async ({ a, b }) => {
          const { code, records } = await runDelay(a, `${b.address} ${BRIEF}`);
          const expected = {
            status: 'ok',
            packets: { sent: 20, lost: 20 },
            delayNs: null,
            ipdvNs: null,
          };
          expect(records).toMatchObject([expected, expected]);
          expect(warningsOf(records[0])).toContain('all-lost');
          expect(code).toBe(0);
        },
        { lose: { every: 1 } },
      ),
    );

    it(
      'takes a source, an interface and link-local addresses',
      served(async ({ a, b }) => {
        await a.ip('address add 10.77.0.9/24 dev eth0', 'address add fe80::1/64 dev eth0 nodad');
        await b.ip('address add fe80::2/64 dev eth0 nodad');
        const runs = await Promise.all(
          [
            `${b.address} --source 10.77.0.9`,
            `${b.address} --source 10.77.0.9 --interface eth0`,
            'fe80::2%eth0',
            'fe80::2 --interface eth0',
          ].map((line) => runDelay(a, `${line} ${BRIEF}`)),
        );
        for (const run of runs) expectClean(run);
        for (const { records } of runs.slice(0, 2))
          expect(records[0].source.address).toBe('10.77.0.9');
      }),
    );

    it.each([
      [
        '10.77.0.2 --timestamps hardware',
        { owner: 'local', message: expect.stringMatching(/eth0/) },
      ],
      ['10.77.0.2 --interface absent0', { code: 'interface' }],
      ['10.77.0.2 --source 10.77.0.99', { code: 'source' }],
      ['10.77.0.2:9', { code: 'connection-refused' }],
      ['nowhere.invalid', { code: 'unresolved', owner: 'dns' }],
    ])('says why %s cannot be measured', (line, error) =>
      served(async ({ a }) => expectFailed(await runDelay(a, `${line} ${BRIEF}`), error))(),
    );

    it(
      'finds a server that may not bind port 861',
      onPath(
        async (b) => {
          await b.sysctl({ 'net.ipv4.ip_unprivileged_port_start': 1024 });
          const server = b.spawnNode(`
        import { serve } from '${library}';
        await (await serve({ owampPort: 0 })).close();
        process.setuid(65534);
        console.log(JSON.stringify((await serve()).listeners));`);
          await server.waitFor(/8861/);
        },
        async ({ a, b }) => expectClean(await runDelay(a, `${b.address} ${BRIEF}`)),
      ),
    );
  });

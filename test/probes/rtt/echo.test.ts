import { describe, expect, it } from 'vitest';
import { rtt } from '../../../src/index.js';
import { EchoLog } from '../../../src/probes/rtt/echo-log.js';
import { echoRecord } from '../../../src/probes/rtt/echo-record.js';
import { reportRoundTrips } from '../../../src/probes/rtt/report.js';
import { needs, withLab } from '../../lab/index.js';
import { asNobody } from '../unprivileged.js';

const line = (to, more = '-c 20') => `rtt ${to} --protocol icmp -i 5ms --timeout 1s ${more}`;
const asRoot = (host, text) => host.pathgauge([...text.split(' '), '--json']);
const allowPing = (host) => host.sysctl({ 'net.ipv4.ping_group_range': '65534 65534' });

it('refuses what ICMP does not have', async () => {
  await expect(rtt('127.0.0.1:7', { protocol: 'icmp' })).rejects.toThrow(/no ports/);
  await expect(rtt('127.0.0.1', { protocol: 'icmp', ssid: 1 })).rejects.toThrow(/no --ssid/);
  await expect(rtt('127.0.0.1', { protocol: 'icmp', sizes: 7 })).rejects.toThrow(/at least 8/);
  await expect(rtt('127.0.0.1', { sizes: 100 })).rejects.toThrow(/needs --protocol icmp/);
});

it("gives PingER's figures, and counts a late reply as lost", () => {
  const log = new EchoLog(5, 4, 1000);
  for (let probe = 0; probe < 5; probe++) log.add({ kind: 'called', probe, timeNs: 10 * probe });
  for (const [probe, ns] of [
    [1, 100],
    [0, 200],
    [2, 300],
    [2, 350],
    [3, 800],
    [4, 1001],
  ]) {
    log.add({ kind: 'reply', probe, timeNs: 10 * probe + ns, ttl: 64 });
  }
  const { sentNs, calledNs } = log;
  const trace = {
    origin: 0n,
    scheduledNs: sentNs,
    sentNs,
    calledNs,
    arrivals: log.arrivals(),
    sentTtl: 64,
    socketDrops: 0,
  };
  expect(echoRecord({ start: 0n, end: 0n }, log, trace)).toMatchObject({
    packets: { sent: 5, lost: 1, duplicates: 1, reordered: 1 },
    roundTripNs: { min: 100, median: 250, max: 800 },
    echoNs: { mean: 350, p25: 100, p75: 300 },
  });
});

describe
  .runIf(needs('lab', 'nft', 'setpriv', 'ping'))
  .concurrent('ICMP echoes', { timeout: 60_000 }, () => {
    it.each([
      ['ping', asNobody],
      ['raw', asRoot],
    ])('counts exact loss on a %s socket, beside other pings', (socket, run) =>
      withLab(async (lab) => {
        const { a, b } = await lab.pair();
        await allowPing(a);
        const every4th = 'type echo-request meta length > 120 numgen inc mod 4 0 drop';
        await b.filter(`icmp ${every4th}\nicmpv6 ${every4th}`);
        await Promise.all(
          [b.address, b.address6].map(async (to) => {
            await a.must(['ping', '-c1', '-W10', to]);
            a.spawn(['ping', '-q', '-i', '0.01', '-w', '20', to]);
            const { records } = await run(a, line(to, '-c 20 --sizes 101,1000'));
            expect(records).toMatchObject(
              [101, 1000].map((payload) => ({
                status: 'ok',
                parameters: { socket, payload },
                packets: { sent: 20, received: 15, lost: 5, duplicates: 0 },
                timestamps: { send: 'kernel', receive: 'kernel' },
              })),
            );
            expect(reportRoundTrips(records[0])).toMatch(/5 lost \(25%\).*mean .* p25 /s);
          }),
        );
      }),
    );

    it('names the sysctl, and does not call its own firewall loss', () =>
      withLab(async (lab) => {
        const { a, b } = await lab.pair();
        const { code, stderr } = await asNobody(a, line(b.address));
        expect([code, stderr]).toEqual([1, expect.stringContaining('net.ipv4.ping_group_range')]);
        await a.filter('icmp type echo-request numgen inc mod 2 0 drop', 'output');
        expect((await asRoot(a, line(b.address))).records).toMatchObject([
          { status: 'partial', error: { code: 'send-failed' }, packets: { sent: 10, lost: 0 } },
        ]);
      }));

    it('runs on without gaps, for each size, and measures the delay', () =>
      withLab(async (lab) => {
        const { a, b } = await lab.faultyPair({ delayMs: 5 });
        const more = '--schedule periodic -i 50ms --continuous --report 1s --sizes 100,2000 --json';
        const child = a.spawnPathgauge(`rtt ${b.address} --protocol icmp ${more}`.split(' '));
        await child.waitFor(() => child.records.length >= 4);
        const records = child.records.slice(0, 4);
        expect(
          records.map(({ parameters, packets }) => [parameters.payload, packets.received]),
        ).toEqual([
          [100, 20],
          [2000, 20],
          [100, 20],
          [2000, 20],
        ]);
        expect(records[2].start).toBe(records[0].end);
        expect(records[0].roundTripNs.min).toBeGreaterThanOrEqual(10e6);
        expect(records[0].roundTripNs.min).toBeLessThan(19e6);
      }));
  });

import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { recordSchema } from '../../../src/record/schema.js';
import { needs, withLab } from '../../lab/index.js';

const library = new URL('../../../dist/index.js', import.meta.url).href;
/** tbf counts Ethernet frames of 1514 bytes. TCP with timestamps fills 1448, or 1428 over IPv6. */
const goodput = (rate, payload = 1448) => (rate * payload) / 1514;
const codesOf = (record) => record.warnings?.map(({ code }) => code) ?? [];

/** Two hosts with 10 Mbit/s each way. */
function onPath(test, { serve = [], limit = '64kb' } = {}) {
  return () =>
    withLab(async (lab) => {
      const { a, b } = await lab.pair();
      const [shaper, , server] = await Promise.all([
        a.tbf({ rate: '10mbit', limit }),
        b.tbf({ rate: '10mbit', limit }),
        b.serve(serve),
      ]);
      const argv = (flags, host = b.address) => ['tcp', host, '--json', ...flags.split(' ')];
      const tcp = async (flags, host?) => {
        const result = await a.pathgauge(argv(flags, host));
        for (const record of result.records) expect(recordSchema.parse(record)).toEqual(record);
        return { ...result, record: result.records[0] };
      };
      const underWay = async (flags, sending = shaper) => {
        // Reno keeps the shaper busy. BBR overruns its short queue, and then sometimes stalls.
        const client = a.spawnPathgauge(argv(`${flags} --congestion reno`));
        while (client.running && (await sending.stats()).bytes < 2.2e6) await sleep(100);
        return client;
      };
      await test({ a, b, server, shaper, tcp, underWay });
    });
}

function expectNear(value, expected, share = 0.1) {
  expect(Math.abs(value / expected - 1), `${value} against ${expected}`).toBeLessThan(share);
}

describe.runIf(needs('lab')).concurrent('tcp', { timeout: 90_000 }, () => {
  it(
    "finds each direction's shaper, and the intervals add up",
    onPath(async ({ b, tcp }) => {
      await b.tbf({ rate: '5mbit', limit: '64kb' });
      const { code, records } = await tcp('--direction both -t 2s --omit 300ms --congestion reno');
      expect(code).toBe(0);
      expectNear(records[0].throughput.receiveBps, goodput(10e6));
      expectNear(records[1].throughput.receiveBps, goodput(5e6));
      expect(records[1].source.address).toBe(b.address);
      for (const { tcp: figures, intervals, throughput, cpu } of records) {
        expect(intervals).toHaveLength(2);
        expect(intervals[0].bytes + intervals[1].bytes).toBe(figures.bytes);
        expect(figures).toMatchObject({ congestion: 'reno', segmentBytes: 1448, rateCapBps: null });
        expectNear(throughput.wireBps / throughput.receiveBps, 1538 / 1448, 1e-4);
        expect(figures.windowBytes.min).toBeGreaterThanOrEqual(1448);
        expect(Math.min(cpu.sender, cpu.receiver)).toBeGreaterThan(0);
      }
    }),
  );

  it(
    'shares the path among streams over IPv6, with the buffer that was asked for',
    onPath(async ({ b, tcp }) => {
      const { record } = await tcp('-P 3 -t 2s --omit 300ms --buffer 16000', b.address6);
      expectNear(record.throughput.receiveBps, goodput(10e6, 1428));
      expect(record.tcp.streamBps).toHaveLength(3);
      expect(Math.min(...record.tcp.streamBps)).toBeGreaterThan(5e5);
      // socket(7): the kernel doubles the request.
      expect(record.tcp.bufferBytes).toEqual({ sender: 32_000, receiver: 32_000 });
    }),
  );

  it(
    'leaves the warm-up out',
    onPath(async ({ a, tcp }) => {
      const shaper = await a.tbf({ rate: '5mbit', burst: '1mb', limit: '2mb' });
      const { record } = await tcp('-t 1s --omit 1s --buffer 30000 --congestion reno');
      expectNear(record.throughput.receiveBps, goodput(5e6), 0.2);
      expect((await shaper.stats()).bytes - record.tcp.bytes).toBeGreaterThan(1.4e6);
    }),
  );

  it(
    'counts retransmits under loss',
    onPath(async ({ a, b, tcp }) => {
      await a.ip('link set eth0 gso_max_segs 1');
      await b.filter('tcp dport 8760-9960 meta length > 1000 numgen inc mod 50 == 49 counter drop');
      const { record } = await tcp('-t 2s --congestion reno --rate 4M');
      const dropped = Number(/packets (\d+)/.exec(await b.must(['nft', 'list', 'ruleset']))[1]);
      expect(dropped).toBeGreaterThan(5);
      // The sender goes on for a moment after its measurement.
      expect(record.tcp.retransmits).toBeGreaterThanOrEqual(dropped * 0.7);
      expect(record.tcp.retransmits).toBeLessThanOrEqual(dropped * 2);
    }),
  );

  it(
    'shows latency rising behind a deep queue',
    onPath(
      async ({ a, tcp }) => {
        // The queue is on the client's own host, before the kernel's send stamp.
        await a.ip('link set eth0 gso_max_segs 1');
        const { record } = await tcp('--latency -P 16 -t 1500ms --omit 500ms --congestion reno');
        const { idle, loaded, increaseNs } = record.tcp.latency;
        expect(idle).toMatchObject({ sent: 25, lost: 0 });
        expect(increaseNs).toBe(loaded.roundTripNs.median - idle.roundTripNs.median);
        expect(increaseNs).toBeGreaterThan(20e6);
        // The queue holds 256 kB, which takes 210 ms.
        expect(increaseNs).toBeLessThan(300e6);
        expectNear(record.tcp.rttNs.median, loaded.roundTripNs.median, 0.6);
      },
      { limit: '256kb' },
    ),
  );

  it(
    "keeps to the server's cap and names it",
    onPath(
      async ({ tcp }) => {
        const { records } = await tcp('--direction both -t 1500ms');
        expect(records).toHaveLength(2);
        for (const record of records) {
          expectNear(record.throughput.receiveBps, 2e6, 0.15);
          expect(record.tcp.rateCapBps).toBe(2e6);
          expect(codesOf(record)).toContain('rate-capped');
        }
        expect((await tcp('--rate 3M')).record.error.message).toContain('--max-rate');
      },
      { serve: ['--max-rate', '2M'] },
    ),
  );

  it(
    'names the host that lacks a congestion control, and reports for a person',
    onPath(async ({ a, b, tcp }) => {
      const { code, records } = await tcp('--direction both --congestion nonesuch');
      expect(code).toBe(1);
      expect(records.map(({ error }) => [error.code, error.owner])).toEqual([
        ['congestion-control', 'local'],
        ['congestion-control', 'peer'],
      ]);
      const { stdout } = await a.pathgauge(['tcp', b.address, '-t', '1200ms', '--rate', '1M']);
      expect(stdout).toMatch(/received +[\d.]+ [kM]bit\/s/);
      expect(stdout).toMatch(/time +received +retransmits/);
    }),
  );

  it(
    'names the ports when only control gets through',
    onPath(async ({ b, tcp }) => {
      await b.filter('tcp dport 8760-9960 drop');
      const { code, record } = await tcp('--control-timeout 3s');
      expect(code).toBe(1);
      expect(record.error.code).toBe('data-blocked');
      expect(record.error.message).toContain('TCP 8760-9960');
      expect(record.throughput).toBeUndefined();
    }),
  );

  it(
    'gives a partial result on Ctrl-C',
    onPath(async ({ underWay }) => {
      const client = await underWay('-t 60s');
      await client.kill('SIGINT');
      const [record] = client.records;
      expect(record).toMatchObject({ status: 'partial', error: { code: 'interrupted' } });
      expectNear(record.throughput.receiveBps, goodput(10e6), 0.2);
    }),
  );

  it(
    'keeps what was measured before the server died',
    onPath(async ({ server, underWay }) => {
      const client = await underWay('-t 60s');
      await server.kill('SIGKILL');
      await client.finish();
      expect(client.records[0].status).toBe('partial');
      expectNear(client.records[0].throughput.receiveBps, goodput(10e6), 0.2);
    }),
  );

  it(
    'gives up on a silent server, and does not count the silence',
    onPath(async ({ b, server, underWay }) => {
      const sending = await b.tbf({ rate: '10mbit', limit: '64kb' });
      const client = await underWay('-t 60s --direction from --control-timeout 3s', sending);
      server.pause();
      await client.finish();
      expect(client.records[0].status).toBe('partial');
      expectNear(client.records[0].throughput.receiveBps, goodput(10e6), 0.2);
    }),
  );

  it(
    'ends at the deadline of its context',
    onPath(async ({ a, b }) => {
      const script = a.spawnNode(`
        import { tcp } from '${library}';
        await tcp('${b.address}', { duration: '100ms' });
        const deadline = process.hrtime.bigint() + 2_000_000_000n;
        console.log(JSON.stringify((await tcp('${b.address}', { duration: '60s', deadline }))[0]));`);
      await script.finish();
      expect(script.records[0]).toMatchObject({ status: 'partial', error: { code: 'deadline' } });
      expect(script.records[0].tcp.elapsedNs).toBeLessThan(3e9);
    }),
  );
});

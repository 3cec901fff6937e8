import { describe, expect, it } from 'vitest';
import { recordSchema } from '../../../src/record/schema.js';
import { needs, withLab } from '../../lab/index.js';
import { crossTraffic, inIpBits, shapedPath } from './paths.js';

const RATE = 10e6;
const library = new URL('../../../dist/index.js', import.meta.url).href;

async function capacity(host, line) {
  const ended = await host.pathgauge(`capacity --json ${line}`.split(' '), { timeoutMs: 60_000 });
  expect(ended.records.length, ended.stderr).toBeGreaterThan(0);
  for (const record of ended.records) recordSchema.parse(record);
  return ended;
}

/** Wide, for a loaded machine, yet far from the hosts' own speed. */
function expectShaperRate(record) {
  expect(record.capacity, JSON.stringify(record)).toBeDefined();
  for (const bps of Object.values(record.capacity)) {
    expect(bps / inIpBits(RATE)).toBeGreaterThan(0.75);
    expect(bps / inIpBits(RATE)).toBeLessThan(1.25);
  }
}

const shaped = (at, test) => () =>
  withLab(async (lab) => test(await shapedPath(lab, { at, rateBps: RATE, burst: '32kb' })));
const paired = (args, test) => () =>
  withLab(async (lab) => {
    const { a, b } = await lab.pair();
    await b.serve(args);
    await test({ a, b });
  });

describe.runIf(needs('lab', 'nft', 'iperf3', 'tcpdump')).concurrent('capacity', () => {
  it(
    "finds a router's token bucket beside cross traffic",
    shaped('router', async ({ a, b }) => {
      await Promise.all([b.serve(), crossTraffic({ a, b }, 0.6 * RATE)]);
      const [record] = (await capacity(a, b.address)).records;
      expectShaperRate(record);
      expect(record.available?.lowBps ?? 0).toBeLessThan(0.7 * RATE);
      expect(record.trains.burstBytes).toBeGreaterThan(16_000);
    }),
  );

  it(
    'finds a shaper on the sending server, over IPv6, and counts its own bytes',
    shaped('sender', async ({ a, b, shaper }) => {
      await a.serve();
      const [record] = (await capacity(b, `${a.address6} --direction from`)).records;
      expectShaperRate(record);
      expect(record.source.address).toBe(a.address6);
      expect(record.available?.highBps ?? RATE).toBeGreaterThan(0.6 * RATE);
      const { bytes, drops } = await shaper.stats();
      expect(record.trains.bytes / (bytes + drops * 1434)).toBeCloseTo(0.97, 1);
    }),
  );

  it(
    'gives only a lower bound on a path that keeps up',
    paired([], async ({ a, b }) => {
      const { records } = await capacity(a, `${b.address} --direction both`);
      expect(records).toMatchObject(Array(2).fill({ capacity: { highBps: null } }));
      expect(records[0].warnings[0].code).toBe('sender-limited');
    }),
  );

  it(
    "keeps under the server's cap, and says so",
    paired(['--max-rate', '5M'], async ({ a, b }) => {
      const { stdout, stderr } = await a.pathgauge(['capacity', b.address, '--direction', 'from']);
      expect(Number(/capacity +at least ([\d.]+) Mbit/.exec(stdout)?.[1])).toBeLessThan(5.3);
      expect(stderr).toContain('--max-rate');
    }),
  );

  it.each(['to', 'from'])('names the ports when UDP is blocked, %s the server', (direction) =>
    paired([], async ({ a, b }) => {
      await (direction === 'to' ? b : a).filter('meta l4proto udp drop');
      const capture = await b.capture(`udp and src ${b.address}`);
      const { code, records } = await capacity(a, `${b.address} --direction ${direction}`);
      expect(records).toMatchObject([{ status: 'failed', error: { code: 'udp-blocked' } }]);
      expect(records[0].error.message).toContain('8760-9960');
      expect(code).toBe(1);
      // Without the token, the server sends no train.
      const { datagrams } = await capture.stop();
      expect(datagrams.filter(({ payload }) => payload.length > 24)).toEqual([]);
    })(),
  );

  it(
    'refuses a wrong token, an overlong train and a caller without the lease',
    paired([], async ({ a, b }) => {
      const client = a.spawnNode(`
        const load = (path) => import(new URL(path, '${library}'));
        const { withHeavyTest } = await load('probes/heavy.js');
        const { openLink } = await load('link/client.js');
        const { withTrainPath } = await load('probes/capacity/client.js');
        const { Proof, Ready, Request, Sent } = await load('probes/capacity/messages.js');
        const values = { payload: 200, dscp: 0, controlTimeout: 20e9, ports: { first: 9000, last: 9009 } };
        const request = { direction: 'from', payloadBytes: 200, dscp: 0, patienceNs: 20e9 };
        const show = (work) => work.catch(({ message }) => console.log(JSON.stringify({ message })));
        const heavy = (work) =>
          withHeavyTest({ target: '${b.address}', values: { ...values, wait: 9e9 }, expectedNs: 30e9, context: {} }, work);
        await show(heavy(async (link) => {
          const call = link.call(Request, request);
          await call.receive(Ready, 20e9);
          call.send(Proof, { token: new Uint8Array(16) });
          await call.receive(Sent, 20e9);
        }));
        await show(heavy((link) => withTrainPath({ link, direction: 'from', values }, (path) =>
          path.carry({ burst: 2048, paced: 1, gapNs: 0 }))));
        const link = await openLink({ host: '${b.address}' }, { route: {}, patience: 20e9 });
        await show(link.call(Request, request).receive(Ready, 20e9));
        link.close();`);
      await client.finish();
      expect(client.records, client.stderr).toEqual(
        ['token', '1 to 2048 packets', 'lease'].map((words) => ({
          message: expect.stringContaining(words),
        })),
      );
    }),
  );

  it(
    'gives what it has when interrupted',
    shaped('router', async ({ a, b }) => {
      await b.serve();
      const client = a.spawnNode(`
        import { capacity } from '${library}';
        const stop = new AbortController();
        const onProgress = ({ text }) => text === 'train 8' && stop.abort();
        const [record] = await capacity('${b.address}', { signal: stop.signal, onProgress });
        console.log(JSON.stringify(record));`);
      await client.finish();
      expect(client.records, client.stderr).toMatchObject([
        { status: 'partial', error: { code: 'interrupted' } },
      ]);
      expectShaperRate(client.records[0]);
    }),
  );
});

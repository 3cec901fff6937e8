import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { needs } from '../../lab/index.js';
import {
  expectFailed,
  expectWindowsToAddUp,
  finishDelay,
  onPath,
  runDelay,
  spawnDelay,
  watchTraffic,
  warningsOf,
} from './paths.js';

const served = (test, faults = undefined) => onPath((b) => b.serve(), test, faults);

/** A client whose test packets have begun to flow. */
async function underWay({ a, b }, line) {
  const flowing = await watchTraffic(a);
  const client = spawnDelay(a, `${b.address} --schedule periodic --timeout 1s ${line}`);
  await flowing();
  return client;
}

async function stall(child, ms) {
  child.pause();
  await sleep(ms);
  child.resume();
}

describe.runIf(needs('lab', 'tcpdump')).concurrent('a continuous test', () => {
  it(
    'goes on after the server restarts',
    served(async ({ a, b, server }) => {
      const client = spawnDelay(
        a,
        `${b.address} --continuous --report 1s -i 20ms --timeout 1s --direction to`,
      );
      await client.waitFor(/"status":"ok"/);
      await server.kill('SIGKILL');
      await b.serve();
      await client.waitFor(/"status":"failed"[^]*"status":"ok".*\n/);
      const { records } = client;
      await client.kill('SIGINT');
      records.slice(1).forEach(({ start }, index) => expect(start).toBe(records[index].end));
      for (const { packets } of records) expect(packets?.lost ?? 0).toBe(0);
    }),
  );

  it.each(['periodic', 'poisson'])('adds up to the %s packets on the wire', (schedule) =>
    served((path) => expectWindowsToAddUp(path, `--schedule ${schedule} -i 20ms`))(),
  );

  it.each(['periodic -i 1500ms', 'poisson -i 1s'])(
    'leaves no gap at an empty window: %s',
    (schedule) => served((path) => expectWindowsToAddUp(path, `--schedule ${schedule}`))(),
  );
});

describe.runIf(needs('lab', 'tcpdump')).concurrent('a test that is disturbed', () => {
  it.each([
    ['is killed', ({ server }) => server.kill('SIGKILL')],
    ['is cut off', ({ link }) => link.cut()],
  ])('shows no loss if the server %s', (_, disturb) =>
    served(async (path) => {
      const client = await underWay(path, '-c 150 -i 20ms --control-timeout 1s');
      await disturb(path);
      const { code, records } = await finishDelay(client);
      expect(records).toMatchObject([
        { status: 'failed' },
        { status: 'partial', packets: { lost: 0 } },
      ]);
      expect(records[0].packets).toBeUndefined();
      expect(warningsOf(records[1])).toContain('unaccounted');
      expect(code).toBe(1);
    }, {})(),
  );

  it(
    'skips packets while either sender is paused',
    served(async (path) => {
      const client = await underWay(path, '-c 150 -i 20ms');
      await Promise.all([stall(client, 1200), stall(path.server, 1200)]);
      const { records } = await finishDelay(client);
      const skipped = { status: 'partial', error: { code: 'skipped' }, packets: { lost: 0 } };
      expect(records).toMatchObject([skipped, skipped]);
    }),
  );

  it.each(['to', 'from'])("blames the host for a paused receiver's drops, direction %s", (way) =>
    served(async (path) => {
      const client = await underWay(path, `-c 1500 -i 2ms --payload 1400 --direction ${way}`);
      await stall(way === 'to' ? path.server : client, 1500);
      const [{ packets }] = (await finishDelay(client)).records;
      expect(packets.lost).toBeGreaterThan(0);
      expect(packets.droppedByHost).toBe(packets.lost);
    })(),
  );

  it(
    'gives a partial result on Ctrl-C',
    served(
      async (path) => {
        const client = await underWay(path, '-c 3000 -i 20ms');
        await sleep(1300);
        await client.kill('SIGINT');
        const partial = { status: 'partial', error: { code: 'interrupted' }, packets: { lost: 0 } };
        expect(client.records).toMatchObject([partial, partial]);
        for (const { packets } of client.records) expect(packets.received).toBeGreaterThan(0);
      },
      { delayMs: 50 },
    ),
  );

  it(
    'gives up on a server that accepts and never answers',
    served(async ({ a, b, server }) => {
      server.pause();
      expectFailed(await runDelay(a, `${b.address} --control-timeout 500ms`), { code: 'timeout' });
    }),
  );
});

import { fileURLToPath } from 'node:url';
import { describe, expect, it, vi } from 'vitest';
import { needs, withLab } from '../lab/index.js';

const script = fileURLToPath(new URL('actor.js', import.meta.url));
const LONG = 60_000;
let lastId = 0;

async function actor(host, serve) {
  const child = host.spawn([process.execPath, script, ...(serve ? [JSON.stringify(serve)] : [])]);
  await child.waitFor(/ready/);
  const ask = (test) => {
    const id = ++lastId;
    child.stdin.write(`${JSON.stringify({ id, ...test })}\n`);
    const reaches = (wanted) =>
      child.waitFor(() => child.records.find((each) => each.id === id && each.event === wanted));
    return { reaches, error: async () => (await reaches('end')).error };
  };
  return { child, ask };
}

const withPair = (serve, test) =>
  withLab(async (lab) => {
    const { a, b } = await lab.pair();
    const [onA, onB] = await Promise.all([actor(a, serve), actor(b, serve)]);
    await test({ a, b, onA, onB });
  });

async function queued(host, count) {
  const places = async () =>
    (await host.must(['cat', '/proc/net/unix'])).split('pathgauge-queue').length - 1;
  await vi.waitFor(async () => expect(await places()).toBe(count), { timeout: 20_000 });
}

describe.runIf(needs('lab')).concurrent("the host's lease", () => {
  it('defers others with a time to retry, and dies with its holder', () =>
    withPair({}, async ({ a, b, onA, onB }) => {
      const holder = await actor(b);
      await holder.ask({ holdMs: LONG }).reaches('start');
      const error = await onA.ask({ target: b.address }).error();
      expect(error).toMatchObject({ code: 'busy', owner: 'peer' });
      expect(error.retryAfterNs).toBeGreaterThan(30e9);
      expect(error.retryAfterNs).toBeLessThanOrEqual(60e9);
      expect(await onB.ask({ target: a.address, wait: '200ms' }).error()).toMatchObject({
        code: 'busy',
        owner: 'local',
      });
      holder.child.pause();
      expect((await onB.ask({}).error()).code).toBe('busy');

      const waiter = onA.ask({ target: b.address, wait: '30s' });
      await queued(b, 1);
      expect(await onA.ask({}).error()).toBeUndefined();
      await holder.child.kill('SIGKILL');
      expect(await waiter.error()).toBeUndefined();
    }));

  it('is freed on the server when the client is killed, and delays no light probe', () =>
    withLab(async (lab) => {
      const { a, b } = await lab.pair();
      const [onA, onB] = await Promise.all([actor(a), actor(b, { linkPort: 9999 }), b.serve()]);
      await onA.ask({ target: `${b.address}:9999`, holdMs: LONG }).reaches('start');
      const { records } = await a.pathgauge(['rtt', b.address, '-c', '2', '-i', '1ms', '--json']);
      expect(records[0].status).toBe('ok');
      const heavy = await b.pathgauge(['capacity', b.address, '--json']);
      expect(heavy.code).toBe(75);
      expect(heavy.records[0].status).toBe('deferred');
      expect(heavy.records[0].error.retryAfterNs).toBeGreaterThan(1e9);
      expect((await onB.ask({}).error()).code).toBe('busy');
      await onA.child.kill('SIGKILL');
      expect(await onB.ask({ wait: '20s' }).error()).toBeUndefined();
    }));

  it('lets a host test itself, by any address and from any process', () =>
    withPair({}, async ({ a, b, onA, onB }) => {
      const other = await actor(a);
      for (const target of ['127.0.0.1', '127.0.0.2', '::1', a.address, a.address6]) {
        for (const client of [onA, other])
          expect(await client.ask({ target }).error()).toBeUndefined();
      }
      expect(await other.ask({ target: '127.0.0.1', source: a.address }).error()).toBeUndefined();
      await other.ask({ target: a.address, holdMs: LONG }).reaches('start');
      expect((await onB.ask({ target: a.address }).error()).code).toBe('busy');
      expect((await onA.ask({ target: b.address }).error()).code).toBe('busy');
    }));

  it.each([undefined, '30s'])('settles two hosts that ask each other at once (wait: %s)', (wait) =>
    withLab(async (lab) => {
      const { a, b } = await lab.faultyPair({ delayMs: 10 });
      const [onA, onB] = await Promise.all([actor(a, {}), actor(b, {})]);
      for (let round = 0; round < 6; round++) {
        const tests = [
          onA.ask({ target: b.address, holdMs: 50, wait }),
          onB.ask({ target: a.address, holdMs: 50, wait }),
        ];
        const errors = await Promise.all(tests.map((test) => test.error()));
        expect(errors.filter((error) => error?.code === 'busy').length).toBeLessThan(wait ? 1 : 2);
        expect(errors.filter((error) => error && error.code !== 'busy')).toEqual([]);
      }
      const events = [...onA.child.records, ...onB.child.records]
        .filter(({ event }) => event === 'start' || event === 'stop')
        .sort((one, other) => one.at - other.at);
      expect(events.map(({ event }) => event).join('')).toMatch(/^(startstop){6,}$/);
    }),
  );

  it('serves waiters in their order, local or not', () =>
    withPair({}, async ({ b, onA, onB }) => {
      const holder = await actor(b);
      await holder.ask({ holdMs: LONG }).reaches('start');
      const waiters = [];
      for (const [client, target] of [[onB], [onA, b.address], [onB]]) {
        waiters.push(client.ask({ target, wait: '30s', holdMs: 300 }));
        await queued(b, waiters.length);
      }
      await holder.child.kill('SIGKILL');
      const starts = await Promise.all(
        waiters.map(async (each) => (await each.reaches('start')).at),
      );
      expect(starts).toEqual(starts.toSorted((one, other) => one - other));
    }));

  it('keeps a client within the caps', () =>
    withPair(
      { maxRate: '10M', maxTestDuration: '200ms', controlTimeout: '3s' },
      async ({ b, onA, onB }) => {
        const refusal = async (test) =>
          (await onA.ask({ target: b.address, ...test }).error()).message;
        expect(await refusal({ load: { bitsPerSecond: 11e6 } })).toMatch(/--max-rate/);
        expect(await refusal({ load: { durationNs: 1e9 } })).toMatch(/--max-test-duration/);
        expect(await refusal({ holdMs: LONG })).toMatch(/lends its lease for 3.4/);
        expect(await onB.ask({ wait: '5s' }).error()).toBeUndefined();
      },
    ));

  it('ends at both hosts when the path goes silent', () =>
    withPair({}, async ({ b, onA, onB }) => {
      const test = onA.ask({ target: b.address, holdMs: LONG });
      await test.reaches('start');
      await Promise.all([b.filter('drop'), b.filter('drop', 'output')]);
      expect(await test.error()).toMatchObject({ code: 'connection-lost', owner: 'network' });
      for (const each of [onA, onB])
        expect(await each.ask({ wait: '10s' }).error()).toBeUndefined();
    }));

  it('is refused to a public address without the key or --allow', () =>
    withPair({}, async ({ a, b, onA }) => {
      await Promise.all([
        a.ip('address add 192.0.2.1/24 dev eth0'),
        b.ip('address add 192.0.2.2/24 dev eth0'),
      ]);
      expect((await onA.ask({ target: '192.0.2.2' }).error()).message).toMatch(/--allow 192.0.2.1/);
      const key = `${a.directory}/key`;
      await a.must(['tee', key], (await a.pathgauge(['keygen'])).stdout);
      await actor(b, { key, linkPort: 9999 });
      const keyed = { target: '192.0.2.2:9999', key, interface: 'eth0' };
      expect(await onA.ask(keyed).error()).toBeUndefined();
      expect((await onA.ask({ ...keyed, load: { bitsPerSecond: 2e9 } }).error()).message).toMatch(
        /--max-rate/,
      );
    }));
});

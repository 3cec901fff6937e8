import { generateKeyPairSync } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { describeServers, RUNNING } from './servers.js';

const SHORT = 'tcp --rate 2M -t 300ms';

function demandLogin({ directory }) {
  const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const [key, users] = [join(directory, 'key.pem'), join(directory, 'users.csv')];
  writeFileSync(key, privateKey.export({ type: 'pkcs1', format: 'pem' }));
  writeFileSync(users, `user,${'0'.repeat(64)}\n`);
  return ['--rsa-private-key-path', key, '--authorized-users-path', users];
}

describeServers('tcp', (withServer, program) => {
  it.each([
    ['address', 1, 1448],
    ['address6', 3, 1428],
  ])('finds the rate of a shaper both ways, by %s with %i streams', (address, streams, segment) =>
    withServer({}, async ({ a, b, run }) => {
      await Promise.all([a, b].map((host) => host.tbf({ rate: '20mbit', limit: '1mb' })));
      // The buffers fit in the queue: after a loss, data of the warm-up would be read late.
      const line = `tcp --buffer 64k --direction both --omit 1s -t 1500ms --streams ${streams}`;
      const records = await run(line, b[address]);
      expect(records.map(({ status }) => status)).toEqual(['ok', 'ok']);
      expect(records[1].source.address).toBe(b[address]);
      for (const { throughput } of records) {
        const share = throughput.receiveBps / ((20e6 * segment) / 1514);
        expect(share).toBeGreaterThan(0.85);
        expect(share).toBeLessThan(1.08);
      }
    }),
  );

  it('defers to a busy server, and queues with --wait', () =>
    withServer({}, async ({ b, server, run, start }) => {
      const other = b.spawn([program, '-c', '127.0.0.1', '-t', '50', '-b', '1M']);
      await server.waitFor(RUNNING);
      const [deferred] = await run(SHORT);
      expect(deferred).toMatchObject({ status: 'deferred', error: { owner: 'peer' } });
      const capture = await b.capture('tcp[13] == 2 and not host 127.0.0.1');
      const waiting = start(`${SHORT} --wait 40s`);
      await capture.stop({ atLeast: 2 });
      await other.kill();
      await waiting.finish();
      expect(waiting.records).toMatchObject([{ status: 'ok' }]);
    }));

  it('holds the lease, gives a partial result on Ctrl-C, and leaves the server usable', () =>
    withServer({}, async ({ server, start, run }) => {
      const client = start('tcp --rate 2M -t 50s');
      await server.waitFor(RUNNING);
      expect(await run(SHORT)).toMatchObject([{ status: 'deferred', error: { owner: 'local' } }]);
      await client.kill('SIGINT');
      expect(client.records).toMatchObject([{ status: 'partial' }]);
      expect(client.records[0].throughput.receiveBps).toBeGreaterThan(1e6);
      expect(await run(SHORT)).toMatchObject([{ status: 'ok' }]);
    }));

  it.each([
    ['to', 'SIGKILL', 'failed'],
    ['from', 'SIGKILL', 'partial'],
    ['from', 'SIGTERM', 'partial'],
  ])('ends a test %s a server that gets %s', (direction, signal, status) =>
    withServer({}, async ({ server, start }) => {
      const client = start(`tcp --rate 2M -t 50s --direction ${direction}`);
      await server.waitFor(RUNNING);
      await server.kill(signal);
      await client.finish({ timeoutMs: 20_000 });
      expect(client.records).toMatchObject([{ status, error: { owner: 'peer' } }]);
    }),
  );

  const refusals = [
    ['a login', { prepare: demandLogin }, /wants authentication/],
    ['a lower rate', { args: ['--server-bitrate-limit', '1M'] }, /--server-bitrate-limit/],
    ['a shorter test', { args: ['--server-max-duration', '1'] }, /shorter --duration/],
  ];
  // Debian's release has no limit on the duration.
  it.each(refusals.slice(0, program === 'iperf3' ? 2 : 3))(
    'says that the server wants %s',
    (_, setting, message) =>
      withServer(setting, async ({ run }) => {
        const [{ status, error }] = await run('tcp --rate 2M -t 2s');
        expect(status).toBe('failed');
        expect(error.message).toMatch(message);
      }),
  );
});

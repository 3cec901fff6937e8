import { describe, expect, it } from 'vitest';
import { delay } from '../src/index.js';
import { needs } from './lab/index.js';
import { library, onPath } from './probes/delay/paths.js';

it.each([
  ['127.0.0.1', { count: 0 }, /count/],
  ['127.0.0.1', { cuont: 5 }, /cuont/],
  ['127.0.0.1', { continuous: true }, /delayStream/],
  ['127.0.0.1', { ipv6: true }, /IP versions/],
  [{ count: 5 }, {}, /first argument/],
])('rejects delay(%j, %j)', (host, options, cause) =>
  expect(delay(host, options)).rejects.toMatchObject({
    code: 'usage',
    message: expect.stringMatching(cause),
  }),
);

/** Runs a program that must end by itself, and checks the value that it leaves in `result`. */
const program = (source, check) =>
  onPath(
    (b) => b.serve(['--max-peer-connections', '500', '--max-peer-sessions', '500']),
    async ({ a, b }) => {
      const child = a.spawnNode(`
      import { delay, delayStream } from '${library}';
      const host = '${b.address}';
      ${source}
      console.log(JSON.stringify({ result }));`);
      expect(await child.finish()).toMatchObject({ code: 0, stderr: '' });
      check(child.records[0].result);
    },
  );

describe.runIf(needs('lab')).concurrent('the library', () => {
  it(
    'ends a test when its signal aborts',
    program(
      `const stop = new AbortController();
    const onProgress = ({ text }) => parseInt(text) > 70 && stop.abort();
    const result = [
      await delay(host, { signal: AbortSignal.abort() }),
      await delay(host, { count: 9999, interval: '20ms', timeout: '1s', signal: stop.signal, onProgress }),
    ];`,
      (result) =>
        expect(result).toMatchObject(
          ['failed', 'partial'].map((status) =>
            Array(2).fill({ status, error: { code: 'interrupted' } }),
          ),
        ),
    ),
  );

  it(
    'frees sockets and threads when 20 loops are left',
    program(
      `import { readdirSync } from 'node:fs';
    import { setTimeout as sleep } from 'node:timers/promises';
    const held = () => ['fd', 'task'].map((kind) => readdirSync('/proc/self/' + kind).length);
    await delay(host, { count: 1, timeout: '100ms' });
    await sleep(200);
    const before = held();
    const statuses = await Promise.all(Array.from({ length: 20 }, async (_, turn) => {
      await sleep(turn * 100);
      const options = { continuous: true, report: '1s', schedule: 'periodic', timeout: '1s' };
      for await (const record of delayStream(host, options)) return record.status;
    }));
    await sleep(200);
    const result = { before, after: held(), statuses };`,
      ({ before, after, statuses }) => {
        expect(statuses).toEqual(Array(20).fill('ok'));
        expect(after).toEqual(before);
      },
    ),
  );

  it(
    'keeps the figures of 50 sessions while the event loop is blocked',
    program(
      `const block = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 100);
    let blocking;
    const onProgress = () => (blocking ??= setInterval(block, 110).unref());
    const options = { count: 50, interval: '20ms', schedule: 'periodic', pacing: 'relaxed', onProgress };
    const result = (await Promise.all(Array.from({ length: 25 }, () => delay(host, options)))).flat();`,
      (records) => {
        expect(records).toMatchObject(Array(50).fill({ packets: { sent: 50, lost: 0 } }));
        // Stamps taken on the event loop would put the median near 50 ms.
        for (const { delayNs } of records) expect(delayNs.median).toBeLessThan(1e6);
      },
    ),
  );
});

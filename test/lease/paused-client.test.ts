import { expect, it, vi } from 'vitest';
import { needs, withLab } from '../lab/index.js';

const library = new URL('../../dist/index.js', import.meta.url).href;

it.runIf(needs('lab'))("frees the server's lease at a paused client's deadline", () =>
  withLab(async (lab) => {
    const { a, b } = await lab.pair();
    await b.serve();
    const client = a.spawnNode(`
      import { udp } from '${library}';
      await udp('${b.address}', {
        rate: '100k',
        duration: '30s',
        readDeadline: () => process.hrtime.bigint() + 2_000_000_000n,
        onProgress: ({ fraction }) => fraction && process.kill(process.pid, 'SIGSTOP'),
      });`);
    const leased = async () => (await b.must(['ss', '-Hxl'])).includes('pathgauge-lease');
    const patiently = { timeout: 30_000, interval: 200 };
    await vi.waitFor(async () => expect(await leased()).toBe(true), patiently);
    await vi.waitFor(async () => expect(await leased()).toBe(false), patiently);
    // It was not the link's silence that ended the lease.
    expect(await b.must(['ss', '-Htn', 'state', 'established'])).toContain(a.address);
    expect(client.running).toBe(true);
  }),
);

import { existsSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { Lab, needs, withLab } from './index.js';
import { LabProcess } from './process.js';
import { listen, send } from './udp.js';

const ping = (host, address, ...flags) => host.run(['ping', '-nc1', '-W5', ...flags, address]);

describe.runIf(needs('lab', 'ping', 'nft', 'tc')).concurrent('the lab', { timeout: 60_000 }, () => {
  let lab;
  beforeAll(() => {
    lab = new Lab();
  });
  afterAll(() => lab.close());

  it('joins a pair and a bridge in both families', async () => {
    const [{ a, b }, [first, , third]] = await Promise.all([lab.pair(), lab.bridge(3)]);
    expect([b.address, b.address6, third.address]).toEqual(['10.77.0.2', 'fd77::2', '10.77.0.3']);
    for (const family of ['address', 'address6']) {
      expect((await ping(a, b[family])).code).toBe(0);
      expect((await ping(first, third[family])).code).toBe(0);
    }
  });

  it('routes along a chain, with the MTU of each link', async () => {
    const { a, b, routers } = await lab.chain({ routers: 3, mtus: [1500, 1500, 1400] });
    for (const family of ['address', 'address6']) {
      expect((await ping(a, b[family])).stdout).toContain('ttl=61');
      expect((await ping(a, b[family], '-t2')).stdout).toContain(`From ${routers[1][family]} `);
      expect((await ping(a, b[family], '-Mdo', '-s1420')).stdout).toMatch(/mtu ?= ?1400/);
    }
  });

  it('has no route out, and resolves only the names that it is given', async () => {
    const { a } = await lab.pair();
    expect(await a.ip('route show')).toMatch(/^10\.77\.0\.0\/24 [^\n]*\n$/);
    expect((await a.run(['getent', 'hosts', 'fra'])).code).toBe(2);
    a.setNames({ fra: '10.77.0.2' });
    expect(await a.must(['getent', 'hosts', 'fra'])).toContain('10.77.0.2');
  });

  it('filters and shapes', async () => {
    const { a, b } = await lab.pair();
    const listener = await listen(b);
    const remove = await b.filter('udp dport 9000 drop');
    await ping(a, b.address);
    await send(a, b.address, 2);
    await remove();
    await send(a, b.address, 1, { first: 2 });
    expect(await listener.arrivals(1)).toEqual([2]);

    const shaper = await a.tbf({ rate: '8kbit', burst: '2kb', limit: '2kb' });
    await send(a, b.address, 50, { size: 1000 });
    expect((await shaper.stats()).drops).toBeGreaterThan(30);
  });

  it('pauses a process, and ends it with the lab', async () => {
    const { host, child } = await withLab(async (own) => {
      const host = await own.host();
      const child = host.spawn(['cat']);
      child.stdin.write('one\n');
      await child.waitFor(/one/);
      child.pause();
      child.stdin.write('two\n');
      await expect(child.waitFor(/two/, { timeoutMs: 100 })).rejects.toThrow(/did not print/);
      child.resume();
      await child.waitFor(/two/);
      return { host, child };
    });
    expect((await child.exited).signal).toBe('SIGKILL');
    expect(existsSync(`/var/run/netns/${host.namespace}`)).toBe(false);
  });

  it('is cleaned up after its owner is killed', async () => {
    const owner = new LabProcess([
      ...[process.execPath, '--input-type=module', '-e'],
      `import { Lab } from '${new URL('index.js', import.meta.url)}';
       const host = await new Lab().host();
       host.spawn(['sleep', '60']);
       console.log(JSON.stringify(host));`,
    ]);
    const { namespace, directory } = await owner.waitFor(({ records }) => records[0]);
    const left = () => [`/var/run/netns/${namespace}`, directory].filter(existsSync);
    expect(left()).toHaveLength(2);
    await owner.kill('SIGKILL');
    await vi.waitFor(() => expect(left()).toEqual([]), 30_000);
  });
});

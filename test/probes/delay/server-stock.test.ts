import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, vi } from 'vitest';
import { falseClock, needs, parseOwpingRaw, withLab } from '../../lab/index.js';

vi.setConfig({ maxConcurrency: 12 });
const owping = (host, ...args) => ['owping', '-c', 20, '-i', 0.01, '-L', 1, ...args, host];
const figures = (text, name) =>
  [...text.matchAll(new RegExp(`^${name}\\s+(\\S+)`, 'gm'))].map((match) => Number(match[1]));
const served = (test, faults) =>
  withLab(async (lab) => {
    const hosts = await (faults ? lab.faultyPair(faults) : lab.pair());
    await test({ ...hosts, server: await hosts.b.serve() });
  });
const firstPacket = async (host) => {
  const capture = await host.capture('udp');
  return () => capture.stop({ atLeast: 1 });
};

describe.runIf(needs('lab', 'owping')).concurrent('owping against the server', () => {
  it('measures each direction and both, over IPv4 and IPv6', () =>
    served(async ({ a, b, server }) => {
      const runs = [b.address, `[${b.address6}]:861`].flatMap((host) =>
        [['-t'], ['-f'], []].map(async (direction) => {
          const { stdout, stderr } = await a.run(owping(host, '-R', ...direction));
          const rows = parseOwpingRaw(stdout);
          expect(rows, `${host} ${direction} ${stderr}${server.stderr}`).toHaveLength(
            direction.length ? 20 : 40,
          );
          expect(rows.filter(({ delayNs, ttl }) => !(delayNs > 0 && ttl === 255))).toEqual([]);
        }),
      );
      await Promise.all(runs);
      expect(server.stderr).not.toMatch(/warn/);
    }));

  it('follows a slot list, with padding and a DSCP', () =>
    served(async ({ a, b }) => {
      const capture = await a.capture('udp');
      const { stdout } = await a.run(
        owping(b.address, '-M', '-i', '0.1e,0f,0.02f', '-s', 200, '-D', 46),
      );
      expect([figures(stdout, 'SENT'), figures(stdout, 'LOST')]).toEqual([
        [20, 20],
        [0, 0],
      ]);
      const { datagrams } = await capture.stop({ atLeast: 40 });
      expect(datagrams.map(({ dscp, payload }) => [dscp, payload.length])).toEqual(
        Array(40).fill([46, 214]),
      );
    }));

  it('counts loss and duplicates exactly', () =>
    served(
      async ({ a, b }) => {
        const { stdout } = await a.run(owping(b.address, '-M'));
        expect(['SENT', 'LOST', 'DUPS'].map((name) => figures(stdout, name))).toEqual([
          [20, 20],
          [3, 1],
          [2, 1],
        ]);
      },
      { forward: { lose: [0, 7, 19], duplicate: [3, 4] }, backward: { lose: [5], duplicate: [9] } },
    ));

  it('takes the packets that a paused server skipped for no loss', () =>
    served(async ({ a, b, server }) => {
      const flowing = await firstPacket(a);
      const client = a.spawn(owping(b.address, '-M', '-f', '-c', 300, '-i', '0.01f'));
      await flowing();
      server.pause();
      await sleep(1500);
      server.resume();
      const { stdout } = await client.finish();
      const [[sent], [lost]] = [figures(stdout, 'SENT'), figures(stdout, 'LOST')];
      expect(sent).toBeGreaterThan(0);
      expect(sent).toBeLessThan(270);
      expect(lost).toBe(0);
    }));

  it('gives the partial result after Ctrl-C', () =>
    served(async ({ a, b }) => {
      const flowing = await firstPacket(a);
      const client = a.spawn(owping(b.address, '-M', '-c', 3000));
      await flowing();
      await sleep(2000);
      const { stdout } = await client.kill('SIGINT');
      expect(figures(stdout, 'LOST')).toEqual([0, 0]);
      expect(figures(stdout, 'SENT').map((sent) => sent > 0 && sent < 3000)).toEqual([true, true]);
    }));

  it.each([60e9, -60e9])('reports no false loss with a clock off by %d ns', (offsetNs) =>
    served(async ({ a, b, server }) => {
      const { stdout, stderr } = await a.run(owping(b.address, '-M'), {
        env: await falseClock({ offsetNs }),
      });
      expect(figures(stdout, 'LOST').filter((lost) => lost > 0)).toEqual([]);
      if (offsetNs < 0) await server.waitFor(/clock that far behind/);
      // This is what owping says of a session without records.
      else expect(stderr).toMatch(/is your clock synchronized/);
    }),
  );
});

describe.runIf(needs('lab', 'powstream')).concurrent('powstream against the server', () => {
  it.each([[['-t']], [[]]])('writes summaries of sub-sessions with %j', (direction) =>
    served(async ({ a, b }) => {
      const args = [
        '-p',
        '-d',
        a.directory,
        '-c',
        400,
        '-N',
        50,
        '-i',
        0.02,
        '-L',
        1,
        ...direction,
      ];
      const client = a.spawn(['powstream', ...args, b.address]);
      const files = await client.waitFor(({ stdout }) => {
        const names = stdout.match(/^\S+\.sum$/gm);
        return names?.length >= 2 && names;
      });
      for (const file of files.slice(0, 2)) {
        const text = readFileSync(file, 'utf8');
        expect([figures(text, 'SENT'), figures(text, 'LOST')]).toEqual([[50], [0]]);
      }
    }),
  );
});

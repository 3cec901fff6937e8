import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { needs, withLab } from '../../lab/index.js';

const dataOf = (host) => join(host.directory, 'data');
const exec = (host, command, more = []) =>
  host.spawnPathgauge(['ring', 'exec', 'core', '--data', dataOf(host), ...more, '--', ...command]);
const ring = (host, ...args) => host.pathgauge(['ring', '--data', dataOf(host), ...args]);
const sh = (script, ...args) => ['sh', '-c', script, 'sh', ...args];

/** Each agent has a network namespace, so that no host's lease can do the ring's work. */
async function startAgents(lab, hosts, timeout) {
  const file = join(lab.directory, 'mesh.yaml');
  const names = hosts.map(({ address }) => `h${address.at(-1)}`);
  writeFileSync(join(lab.directory, 'mesh.key'), 'c0ffee11'.repeat(8), { mode: 0o600 });
  const mesh = {
    key: 'mesh.key',
    hosts: Object.fromEntries(hosts.map(({ address }, i) => [names[i], { address }])),
    tasks: { idle: { test: 'rtt', count: 1, every: '1h' } },
    rings: { core: { members: names, period: '1s', timeout, deviation: '1m' } },
  };
  writeFileSync(file, JSON.stringify(mesh));
  return Promise.all(
    hosts.map(async (host, i) => {
      const agent = host.spawnPathgauge(['agent', file, '--as', names[i], '--data', dataOf(host)]);
      await agent.waitFor(/"ready"/);
      return agent;
    }),
  );
}

const withRing = (timeout, test) =>
  withLab(async (lab) => {
    const [a, b, spare] = await lab.bridge(3);
    const [agent, other] = await startAgents(lab, [a, b], timeout);
    await test({ lab, spare, a, b, agent, other, log: join(lab.directory, 'log') });
  });

/**
 * Outlives TERM, as do its children: one that has left the session, and one without environment or
 * parent. It prints the keeper's process id and those three.
 */
async function startStubborn(host, more) {
  const script = `trap '' TERM
    away=$(setsid sleep 50 >/dev/null & echo $!)
    bare=$(env -i sleep 50 >/dev/null & echo $!)
    trap 'echo TERM' TERM
    echo $PPID $$ $away $bare
    for i in $(seq 50); do sleep 1 & wait; done`;
  const run = exec(host, sh(script), more);
  const [keeper, ...pids] = (await run.waitFor(/^\d+ \d+ \d+ \d+$/m))[0].split(' ').map(Number);
  expect(living(pids)).toEqual(pids);
  return { run, keeper, pids };
}

const living = (pids) =>
  pids.filter((pid) => {
    try {
      return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'latin1'));
    } catch {
      return false;
    }
  });

/** A command that prints those of the processes that are alive when its turn comes. */
const census = (pids) =>
  sh(`for p; do grep -sv ') Z ' /proc/$p/stat; done; true`, ...pids.map(String));
const NONE = { code: 0, stdout: '' };

describe.runIf(needs('lab')).concurrent('pathgauge ring', { timeout: 120_000 }, () => {
  it("keeps two hosts' commands apart, gives each its words, stdio and status, and resets", () =>
    withRing('4s', async ({ lab, a, b, spare, agent, other, log }) => {
      const marked = (name) => sh('echo $1 >>$2; sleep 1.2; echo $1 >>$2', name, log);
      const pair = await Promise.all([
        exec(a, marked('a')).finish(),
        exec(b, marked('b')).finish(),
      ]);
      expect(pair).toMatchObject([NONE, NONE]);
      expect(readFileSync(log, 'utf8')).toMatch(/^(a\na\nb\nb|b\nb\na\na)\n$/);

      const words = ['$(id); `id` > *', '--wait', '', "it's\n"];
      const cat = exec(a, sh('cat; printf "[%s]" $PATHGAUGE_RING "$@"; exit 7', ...words));
      cat.stdin.end('in');
      const udp = ['udp', a.address, '--rate', '100k', '--duration', '100ms', '--wait', '0s'];
      const inner = [process.execPath, 'bin/pathgauge.js', ...udp];
      inner.push('--key', join(log, '../mesh.key'));
      expect(
        await Promise.all([
          cat.finish(),
          exec(a, inner).finish(),
          exec(b, ['no such; program']).finish(),
          exec(b, [log]).finish(),
          ring(a, 'exec', 'backbone', '--', 'true'),
        ]),
      ).toMatchObject([
        { code: 7, stdout: `in[core]${words.map((word) => `[${word}]`).join('')}`, stderr: '' },
        { code: 0 },
        { code: 127, stderr: expect.stringMatching(/not found/) },
        { code: 126, stderr: expect.stringMatching(/permission denied/) },
        { code: 2, stderr: expect.stringMatching(/Known: core/) },
      ]);
      expect(statSync(join(dataOf(a), 'control')).mode & 0o777).toBe(0o700);

      // Without b there is no majority to let it go, so only the reset can start the new ring.
      await other.kill('SIGKILL');
      await agent.kill();
      expect(
        await Promise.all([
          ring(a, 'reset', 'core'),
          ring(b, 'reset', 'cor'),
          ring(b, 'exec', 'core', '--', 'true'),
        ]),
      ).toMatchObject([
        { code: 0, stdout: expect.stringMatching(/when the agent starts/) },
        { code: 2 },
        { code: 1, stderr: expect.stringMatching(/No agent runs/) },
      ]);
      await startAgents(lab, [a, spare], '2s');
      expect(await exec(spare, ['true'], ['--wait', '40s']).finish()).toMatchObject(NONE);
    }));

  it('ends a command and its children before the next turn, whichever process fails', () =>
    withRing('8s', async ({ a, b }) => {
      const paused = await startStubborn(a, ['--limit', '2s']);
      paused.run.pause();
      expect(await exec(b, census(paused.pids)).finish()).toMatchObject(NONE);
      paused.run.resume();
      expect(await paused.run.finish()).toMatchObject({
        code: 75,
        stdout: expect.stringMatching(/TERM/),
        stderr: expect.stringMatching(/limit of 2 s/),
      });

      const killed = await startStubborn(a);
      process.kill(killed.run.pid, 'SIGKILL');
      expect(await exec(b, census(killed.pids)).finish()).toMatchObject(NONE);

      const unkept = await startStubborn(a, ['--limit', '2s']);
      process.kill(unkept.keeper, 'SIGSTOP');
      expect(await exec(b, census(unkept.pids)).finish()).toMatchObject(NONE);
      expect((await unkept.run.finish()).code).toBe(75);
    }));

  it('ends a command when its agent is paused or dies, and obeys Ctrl-C', () =>
    withRing('4s', async ({ a, b, agent, other }) => {
      const polite = exec(a, sh('trap "exit 9" INT; echo on; while sleep 0.1; do :; done'));
      await polite.waitFor(/^on/);
      const busy = await a.pathgauge([
        'udp',
        b.address,
        '--key',
        join(a.directory, '../mesh.key'),
        '--wait',
        '0s',
      ]);
      expect(busy).toMatchObject({ code: 75 });
      expect((await polite.kill('SIGINT')).code).toBe(9);

      const first = await startStubborn(a);
      agent.pause();
      const waiting = exec(b, ['echo', 'ran']);
      expect(await exec(a, ['echo', 'ran'], ['--wait', '200ms']).finish()).toMatchObject({
        code: 75,
        stdout: '',
      });
      expect(await first.run.finish()).toMatchObject({
        code: 75,
        stderr: expect.stringMatching(/not renewed/),
      });
      expect(living(first.pids)).toEqual([]);
      expect(await waiting.kill('SIGINT')).toMatchObject({ code: 130, stdout: '' });
      agent.resume();

      const second = await startStubborn(b);
      await other.kill('SIGKILL');
      expect((await second.run.finish()).code).toBe(75);
      expect(living(second.pids)).toEqual([]);

      expect((await ring(a, 'reset', 'core')).code).toBe(0);
      await agent.waitFor(/voters were reset/);
    }));
});

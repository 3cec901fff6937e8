import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, it, vi } from 'vitest';
import { openArchive } from '../../../src/archive/archive.js';
import { needs, withLab } from '../../lab/index.js';

const light = { test: 'delay', every: '1m', count: 5, interval: '10ms', timeout: '500ms' };
const patient = { 'control-timeout': '5m' };
const pathOf = ({ task, source, destination }) => `${task} ${source.name}>${destination.name}`;

function writeMesh(lab, hosts, tasks, rest = {}) {
  const [path, key] = [join(lab.directory, 'mesh.json'), join(lab.directory, 'mesh.key')];
  writeFileSync(key, randomBytes(32).toString('hex'), { mode: 0o600 });
  const named = Object.entries(hosts).map(([name, { address, agent }]) => [
    name,
    { address, agent },
  ]);
  writeFileSync(path, JSON.stringify({ key, hosts: Object.fromEntries(named), tasks, ...rest }));
  return { path, key };
}

async function stored(data) {
  const archive = await openArchive({ data, create: false });
  const records = [];
  for await (const record of archive.records()) records.push(record);
  await archive.close();
  return records;
}

/** Accepts connections for OWAMP, the peer link and iperf3, and never answers. */
async function startMute(host) {
  const mute = host.spawnNode(`
    import { createServer } from 'node:net';
    const accept = (socket) => console.log('accepted', socket.on('error', () => {}).localPort);
    for (const port of [861, 8610, 5201]) createServer(accept).listen(port);`);
  await host.waitForPort(mute, 5201);
  return mute;
}

describe.runIf(needs('lab')).concurrent('a mesh of real hosts', () => {
  it('runs light and heavy tasks on all pairs, while one of four hosts never answers', ({
    expect,
  }) =>
    withLab(async (lab) => {
      const [a, b, c, d] = await lab.bridge(4);
      const to = ['a', 'b', 'c', 'mute'];
      const bulk = { test: 'tcp', every: '1h', duration: '200ms', rate: '10M', ...patient };
      const { path, key } = writeMesh(
        lab,
        { a, b, c, mute: { address: d.address, agent: false } },
        {
          light: { ...light, count: 100, to, ...patient },
          bulk: { ...bulk, to },
          stock: { ...bulk, protocol: 'iperf3', to: ['mute'] },
          hasty: { ...light, to: ['mute'], 'control-timeout': '200ms' },
        },
      );
      const live = Object.entries({ a, b, c });
      const [mute] = await Promise.all([
        startMute(d),
        ...live.map(([, host]) => host.serve(['--key', key])),
      ]);
      const runs = live.map(([name, host]) =>
        host.spawnPathgauge(['run', path, '--as', name, '--data', host.directory]),
      );
      const all = async () =>
        (await Promise.all(live.map(([, host]) => stored(host.directory)))).flat();

      // The others finish while the tests towards the mute host still hang.
      await vi.waitFor(async () => expect(await all()).toHaveLength(15), {
        timeout: 45_000,
        interval: 400,
      });
      await mute.kill();
      for (const run of runs) {
        expect(await run.finish()).toMatchObject({ code: 1, stdout: '' });
        expect(run.stderr).toMatch(/^error: bulk, . → mute: /m);
      }
      const records = await all();
      expect(new Set(records.map(pathOf)).size).toBe(24);
      for (const record of records) {
        const dead = record.destination.name === 'mute';
        expect(record.status, JSON.stringify(record)).toBe(dead ? 'failed' : 'ok');
        if (dead) expect(record.packets).toBeUndefined();
      }
      const overlaps = (task) => {
        const tests = records.filter((each) => each.task === task && each.status === 'ok');
        return tests.flatMap((x) =>
          tests.filter((y) => x.id < y.id && x.start < y.end && y.start < x.end),
        );
      };
      // Any two pairs of three hosts share one.
      expect(overlaps('bulk')).toEqual([]);
      expect(overlaps('light')).not.toEqual([]);
    }));

  it('names both directions, delivers in silence, and keeps what it cannot deliver', ({ expect }) =>
    withLab(async (lab) => {
      const { a, b } = await lab.pair();
      const tasks = {
        back: { test: 'tcp', every: '1h', duration: '1s', rate: '10M', direction: 'from' },
        loaded: { test: 'rtt', with: 'back', count: 5, interval: '10ms', timeout: '500ms' },
        stream: {
          test: 'delay',
          report: '1s',
          schedule: 'periodic',
          timeout: '500ms',
          direction: 'both',
        },
      };
      const { path, key } = writeMesh(lab, { a, b }, tasks, { collector: b.address });
      await b.serve(['--key', key]);
      const run = (...args) =>
        a.pathgauge(['run', path, '--as', 'a', '--data', a.directory, ...args]);
      expect(await run()).toMatchObject({
        code: 1,
        stderr: expect.stringMatching(/Undelivered records.*: 2\./),
      });

      await b.spawnPathgauge(['collector', path, '--data', b.directory]).waitFor(/\bready/);
      expect(await run('--task', 'stream')).toMatchObject({ code: 0, stdout: '', stderr: '' });
      const records = await stored(b.directory);
      expect(records.map(pathOf).sort()).toEqual([
        'back b>a',
        'loaded a>b',
        'stream a>b',
        'stream b>a',
      ]);
      for (const { source, status } of records) {
        expect([source.address, status]).toEqual([{ a, b }[source.name].address, 'ok']);
      }
    }));

  it('does not overlap itself, and its lock dies with it', ({ expect }) =>
    withLab(async (lab) => {
      const { a, b } = await lab.pair();
      const { path } = writeMesh(lab, { a, b }, { light: { ...light, ...patient } });
      const mute = await startMute(b);
      const args = ['run', path, '--as', 'a', '--data', a.directory];
      const first = a.spawnPathgauge(args);
      await mute.waitFor(/accepted/);
      expect(await a.pathgauge(args)).toMatchObject({
        code: 75,
        stderr: expect.stringMatching(/still running/),
      });
      await first.kill('SIGKILL');
      const third = a.spawnPathgauge(args);
      await mute.waitFor(/accepted[^]*accepted/);
      expect((await third.kill()).code).toBe(1);
      const codes = (await stored(a.directory)).map(({ error }) => error.code);
      expect(codes).toEqual(['overlap', 'interrupted']);
    }));

  it('leaves no traffic, socket or thread of a task that is added and removed 20 times', ({
    expect,
  }) =>
    withLab(async (lab) => {
      const { a, b } = await lab.pair();
      const { path } = writeMesh(
        lab,
        { a, b },
        { stream: { test: 'delay', report: '1m', interval: '10ms' } },
      );
      await b.serve();
      const script = fileURLToPath(new URL('churn.js', import.meta.url));
      const { code, stdout, stderr } = await a.run([process.execPath, script, path]);
      expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
      expect(JSON.parse(stdout)).toEqual({ sentAfterwards: 0, tasks: 0 });
    }));
});

import { renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, vi } from 'vitest';
import { askStatus } from '../../../src/status/socket.js';
import { needs, withLab } from '../../lab/index.js';

const stream = 'test: delay, schedule: periodic, interval: 100ms, timeout: 1s';
const dataOf = (host) => ['--data', join(host.directory, 'data')];
const statusOf = (host) => askStatus(dataOf(host)[1], 'agent');
const until = (host, check) =>
  vi.waitFor(async () => check(await statusOf(host)), { timeout: 40_000, interval: 200 });
const stored = async (host) => (await host.pathgauge(['query', '--json', ...dataOf(host)])).records;

/** As an editor does. */
function save(lab, name, text) {
  const file = join(lab.directory, name);
  writeFileSync(`${file}~`, text, { mode: 0o600 });
  renameSync(`${file}~`, file);
  return file;
}

async function start(host, file, name, { args = [], ...how } = {}) {
  const agent = host.spawnPathgauge(['agent', file, '--as', name, ...dataOf(host), ...args], how);
  await agent.waitFor(/"ready"/);
  return agent;
}

const linesOf = ({ stderr }) =>
  stderr
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));

/** Waits for so many good records, by the scheduler's debug lines. */
const made = (agent, task, destination, count = 1) =>
  agent.waitFor(
    () =>
      linesOf(agent).filter(
        (line) => line.task === task && line.destination === destination && line.status === 'ok',
      ).length >= count,
  );

describe.runIf(needs('lab')).concurrent('pathgauge agent', { timeout: 120_000 }, () => {
  it('admits its mesh past every limit, and changes from tasks A, B to A, C without a gap', () =>
    withLab(async (lab) => {
      const [a, b, c, stranger] = await lab.bridge(4);
      for (const [i, host] of [a, b, c, stranger].entries())
        await host.ip(`address add 198.51.100.${i + 1}/24 dev ${host.device}`);
      const mesh = (task, level, more = '') => `hosts:
  a: { address: 198.51.100.1 }
  b: { address: 198.51.100.2 }
  c: { address: 198.51.100.3 }
log: { level: info, components: { scheduler: debug, agent: ${level} } }
serve: { max-sessions: 1, max-peer-sessions: 1, max-connections: 1, max-peer-connections: 1,
  max-peer-bandwidth: 1k, max-packets: 2, max-peer-memory: 1kB, max-rate: 1M ${more} }
tasks:
  A: { ${stream}, report: 1s }
  ${task}: { ${stream}, report: 1s, from: [a], to: [b] }
  stamp: { test: rtt, protocol: stamp, count: 5, interval: 10ms, timeout: 1s, every: 3s, from: [a], to: [c] }
  twamp: { test: rtt, protocol: twamp, count: 5, interval: 10ms, timeout: 1s, every: 3s, from: [a], to: [c] }
  bulk: { test: udp, rate: 2M, duration: 100ms, every: 3s, from: [a], to: [c] }
`;
      const file = save(lab, 'mesh.yaml', mesh('B', 'warn'));
      const others = await Promise.all([start(b, file, 'b'), start(c, file, 'c')]);
      // Takes the one connection that strangers have.
      const hog = stranger.spawnNode(`
        import { connect } from 'node:net';
        connect(861, '198.51.100.2').once('data', () => console.log('greeted'));`);
      await hog.waitFor(/greeted/);
      const agent = await start(a, file, 'a');
      const [refused, second] = await Promise.all([
        stranger.pathgauge(['udp', '198.51.100.3', '--rate', '1k', '--duration', '100ms']),
        a.pathgauge(['agent', file, '--as', 'a', ...dataOf(a)]),
        made(agent, 'B', 'b'),
      ]);
      expect(refused.stderr + refused.stdout).toMatch(/--allow 198.51.100.4|--max-connections/);
      expect(second).toMatchObject({ code: 1, stderr: expect.stringMatching(/Another agent/) });

      save(lab, 'mesh.yaml', mesh('C', 'info', ', stateless: true'));
      await agent.waitFor(
        /"kept":5,"started":1,"ended":1[^]*Restart the agent.*stateless|Restart the agent.*stateless[^]*"kept":5,"started":1,"ended":1/,
      );
      const changed = Date.now();
      await made(agent, 'C', 'b');
      save(lab, 'mesh.yaml', `${mesh('D', 'info')}  bad: { test: delay, intervall: 1s }\n`);
      await agent.waitFor(/refused, and the old one stays.*mesh.yaml:14.*intervall/);
      const [status] = await Promise.all([
        a.pathgauge(['status', ...dataOf(a)]),
        made(agent, 'C', 'b', 3),
        ...['stamp', 'twamp', 'bulk'].map((task) => made(agent, task, 'c')),
      ]);
      expect(status.code).toBe(1);
      expect(status.stdout).toMatch(/clock[^]*intervall[^]*C +b +running[^]*b +198.51.100.2 +ok/);

      expect((await agent.kill()).code).toBe(0);
      const [records, none] = await Promise.all([
        stored(a),
        a.pathgauge(['status', '--json', ...dataOf(a)]),
        ...others.map((other) => other.kill()),
      ]);
      expect(none).toMatchObject({ code: 3, stdout: '' });
      const of = (task, to) =>
        records
          .filter((record) => record.task === task && record.destination.name === to)
          .sort((x, y) => x.start.localeCompare(y.start));
      for (const series of [of('A', 'b'), of('A', 'c')]) {
        const whole = series.filter(({ error }) => error?.code !== 'interrupted');
        expect(whole.filter(({ start }, i) => i > 0 && start > whole[i - 1].end)).toEqual([]);
        expect(series.slice(0, whole.length)).toEqual(whole);
        expect(whole.filter(({ status }) => status === 'failed')).toEqual([]);
        expect(Date.parse(series[0].start)).toBeLessThan(changed);
        expect(Date.parse(series.at(-1).end)).toBeGreaterThan(changed + 2000);
      }
      expect(Date.parse(of('B', 'b').at(-1).start)).toBeLessThan(changed);
      expect(of('D', 'b')).toEqual([]);
      for (const task of ['stamp', 'twamp'])
        expect(of(task, 'c')[0].packets).toMatchObject({ sent: 5, lost: 0 });
    }));

  it('starts beside a name that does not resolve, and follows it when it comes and moves', () =>
    withLab(async (lab) => {
      const { a, b } = await lab.pair();
      await b.ip(...[3, 4].map((n) => `address add 10.77.0.${n}/24 dev ${b.device}`));
      const file = save(
        lab,
        'mesh.yaml',
        `hosts:
  a: { address: 10.77.0.1 }
  b: { address: b.test, agent: false }
  c: { address: c.test, agent: false }
log: { components: { scheduler: debug } }
tasks:
  A: { ${stream}, report: 1s, to: [b, c] }`,
      );
      a.setNames({ 'b.test': b.address });
      await b.serve();
      const agent = await start(a, file, 'a');
      expect((await statusOf(a)).peers[1]).toMatchObject({
        state: 'failing',
        error: expect.stringMatching(/c.test.*did not resolve/),
      });
      await made(agent, 'A', 'b');
      a.setNames({ 'b.test': b.address, 'c.test': '10.77.0.3' });
      await made(agent, 'A', 'c');
      // The old address still answers.
      a.setNames({ 'b.test': b.address, 'c.test': '10.77.0.4' });
      await agent.waitFor(/c.test is now at 10.77.0.4/);
      await (await b.capture('udp and dst 10.77.0.4')).stop({ atLeast: 3 });
      await agent.kill();
      const measured = (await stored(a)).filter(({ packets }) => packets?.received > 0);
      expect(new Set(measured.map(({ destination }) => destination.address))).toEqual(
        new Set(['10.77.0.2', '10.77.0.3', '10.77.0.4']),
      );
    }));

  it('shares its folder with `run` of its own mesh alone, and records the time it was down', () =>
    withLab(async (lab) => {
      const a = await lab.host();
      const mesh = (more = '') => `hosts:
  a: { address: 127.0.0.1 }
log: { components: { scheduler: debug } }
tasks:
  load: { test: host, every: 1s }
  rare: { test: host, cron: '0 0 29 2 *' }
  ${more}`;
      const [file, trial] = ['mesh.yaml', 'trial.yaml'].map((name) => save(lab, name, mesh()));
      const run = (path) => a.pathgauge(['run', path, '--as', 'a', '--task', 'rare', ...dataOf(a)]);
      const first = await start(a, file, 'a');
      const [own, other] = await Promise.all([run(file), run(trial)]);
      expect(own).toMatchObject({ code: 0, stderr: '' });
      expect(other).toMatchObject({ code: 2, stderr: expect.stringMatching(/mesh.yaml.*--data/) });
      await made(first, 'load', 'a');
      const stopping = Date.now();
      expect((await first.kill()).code).toBe(0);

      await sleep(1000);
      save(lab, 'mesh.yaml', mesh('fresh: { test: host, every: 1s }'));
      await (await start(a, file, 'a')).kill();
      const records = await stored(a);
      expect(records.filter(({ task }) => task === 'rare')).toMatchObject([{ status: 'ok' }]);
      const down = records.filter(({ error }) => /agent was not running/.test(error?.message));
      expect(down).toMatchObject([{ task: 'load', error: { code: 'missed' } }]);
      expect(Date.parse(down[0].start)).toBeGreaterThanOrEqual(stopping);
    }));

  it('takes a new collector and a new key, survives SIGHUP, and stores its records at a fault', () =>
    withLab(async (lab) => {
      const { a, b } = await lab.pair();
      const mesh = (port) =>
        `key: mesh.key
collector: 10.77.0.2:${port}
hosts:
  a: { address: 10.77.0.1 }
  a2: { address: 127.0.0.1, agent: false }
tasks:
  load: { test: host, every: 1s }
  long: { ${stream}, report: 1h, to: [a2] }
`;
      const oldKey = save(lab, 'old.key', '1'.repeat(64));
      const key = save(lab, 'mesh.key', '1'.repeat(64));
      const file = save(lab, 'mesh.yaml', mesh(9));
      const faults = save(
        lab,
        'faults.mjs',
        `process.on('SIGUSR2', () => { Promise.reject(new Error('one')); });
         process.on('SIGWINCH', () => { throw new Error('two'); });`,
      );
      const agent = await start(a, file, 'a', { nodeArgs: ['--import', faults] });
      await until(a, ({ delivery }) => expect(delivery.backlog).toBeGreaterThan(0));
      save(lab, 'mesh.key', '2'.repeat(64));
      await agent.waitFor(/Reloaded/);
      const bulk = ['udp', a.address, '--rate', '1M', '--duration', '100ms', '--json', '--key'];
      const [withOld, withNew] = await Promise.all(
        [oldKey, key].map((each) => b.pathgauge([...bulk, each])),
      );
      expect([withOld.records[0].error.code, withNew.records[0].status]).toEqual(['key', 'ok']);

      save(lab, 'mesh.yaml', mesh(8611));
      b.spawnPathgauge(['collector', file, ...dataOf(b)]);
      await until(a, ({ problems, lastDeliveryAgeNs }) => {
        expect(problems).toEqual([]);
        expect(lastDeliveryAgeNs).not.toBeNull();
      });
      process.kill(agent.pid, 'SIGUSR2');
      await agent.waitFor(/"message":"one".*goes on/);
      process.kill(agent.pid, 'SIGHUP');
      await agent.waitFor(/(Reloaded[^]*){3}/);
      process.kill(agent.pid, 'SIGWINCH');
      expect(await agent.finish()).toMatchObject({
        code: 1,
        stderr: expect.stringMatching(/"message":"two"[^]*"stopped"/),
      });
      const long = (await stored(b)).filter(({ task }) => task === 'long');
      expect(long).toMatchObject([{ status: 'partial', packets: { lost: 0 } }]);
    }));
});

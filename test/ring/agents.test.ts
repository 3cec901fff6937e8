import { randomBytes } from 'node:crypto';
import { mkdirSync, readdirSync, renameSync, rmdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { askStatus } from '../../src/status/socket.js';
import { needs, withLab } from '../lab/index.js';
import { recordsIn } from './stored.js';

const until = (check) => vi.waitFor(check, { timeout: 45_000, interval: 200 });
const timing = { period: '1s', timeout: '5s', deviation: '1m' };
const bulk = { test: 'udp', rate: '1M', duration: '100ms' };
/** One test in each member's turn keeps a round short. */
const pairs = ['ac', 'ba', 'cb'].map((pair) => [...pair]);
// Agents on one loopback share the host's lease. Light tests take none, so only a ring parts them.
const ping = {
  test: 'rtt',
  protocol: 'stamp',
  schedule: 'periodic',
  count: 5,
  interval: '20ms',
  timeout: '100ms',
};

/** Agents on one host's loopback, each with a file, ports and a data folder of its own. */
async function agentsOf(lab, names, mesh) {
  const host = await lab.host();
  const key = join(lab.directory, 'mesh.key');
  writeFileSync(key, randomBytes(32).toString('hex'), { mode: 0o600 });
  const hosts = Object.fromEntries(
    names.map((name, i) => {
      const ports = ['link', 'owamp', 'twamp', 'stamp', 'web'].map((s, j) => [
        s,
        7000 + 10 * i + j,
      ]);
      return [name, { address: '127.0.0.1', ports: Object.fromEntries(ports) }];
    }),
  );
  const start = async (name) => {
    const [file, data] = [join(lab.directory, `${name}.json`), join(lab.directory, name)];
    const write = (text) => {
      writeFileSync(`${file}~`, JSON.stringify({ key, hosts, ...text }));
      renameSync(`${file}~`, file);
    };
    write(mesh);
    const process = host.spawnPathgauge(['agent', file, '--as', name, '--data', data]);
    await process.waitFor(/"ready"/);
    const status = () => askStatus(data, 'agent');
    return {
      name,
      data,
      process,
      write,
      status,
      ring: async (ring) => (await status()).rings.find((each) => each.name === ring),
      records: () => recordsIn(data),
    };
  };
  return { host, agents: await Promise.all(names.map(start)) };
}

const ran = (agents, count) =>
  until(async () => {
    for (const { status } of agents) {
      for (const task of (await status()).tasks) {
        expect(task.runs - task.failed, `${task.key}`).toBeGreaterThanOrEqual(count);
      }
    }
  });

const recordsOf = async (agents) =>
  (await Promise.all(agents.map((agent) => agent.records())))
    .flat()
    .sort((x, y) => x.start.localeCompare(y.start));
const turnsOf = (records, ring) =>
  records.filter(({ turn }) => turn?.ring === ring && turn.event === 'turn');
const overlaps = (records) => records.filter(({ start }, i) => i > 0 && start < records[i - 1].end);
/** A turn's times are whole milliseconds. */
const isInside = (inner, outer) =>
  inner.start >= outer.start && Date.parse(inner.end) <= Date.parse(outer.end);
const lineOf = ({ source, start, end, error }) => `${source.name} ${start} ${end} ${error?.code}`;
const stopAll = (agents) => Promise.all(agents.map(({ process }) => process.kill()));

describe.runIf(needs('lab')).concurrent('rings of real agents', { timeout: 180_000 }, () => {
  it('takes turns, follows an edit host by host, and passes over a member that has left', () =>
    withLab(async (lab) => {
      const rings = { core: { members: ['a', 'b', 'c'], ...timing } };
      const tasks = { bulk: { ...bulk, pairs, ring: 'core' }, then: { ...ping, after: 'bulk' } };
      const { host, agents } = await agentsOf(lab, ['a', 'b', 'c'], { rings, tasks });
      const [a, b, c] = agents;
      await ran(agents, 1);

      const more = { rings, tasks: { ...tasks, extra: { ...ping, ring: 'core', to: ['c'] } } };
      a.write(more);
      await until(async () => {
        expect((await b.ring('core')).disagreements).toEqual([
          { member: 'a', message: expect.stringMatching(/adds the task extra/) },
        ]);
      });
      const seen = Date.now();
      expect((await b.status()).problems.join()).toMatch(/core is defined otherwise on a/);
      // The token that names the task has given b a turn, and started nothing more there.
      await until(async () => {
        const turns = turnsOf(await b.records(), 'core');
        expect(Date.parse(turns.at(-1).end)).toBeGreaterThan(seen);
      });
      expect((await b.records()).filter(({ task }) => task === 'extra')).toEqual([]);
      b.write(more);
      c.write(more);
      await until(async () => {
        for (const agent of agents) expect((await agent.status()).problems).toEqual([]);
        expect((await b.records()).some(({ task }) => task === 'extra')).toBe(true);
      });

      const { generation } = await a.ring('core');
      await until(async () => expect((await c.ring('core')).state).toBe('measuring'));
      expect((await c.process.kill()).code).toBe(0);
      await until(async () => {
        const toC = (await a.status()).tasks.find(({ task, to }) => task === 'bulk' && to === 'c');
        expect(toC).toMatchObject({ lastStatus: 'failed', lastError: { code: 'unreachable' } });
        const events = (await recordsOf([a, b])).map(({ turn }) => turn);
        expect(events).toContainEqual(
          expect.objectContaining({ event: 'passed-over', member: 'c' }),
        );
      });
      // Early in the next round, before its place in the order, it still counts as passed over.
      await until(async () => expect((await a.ring('core')).passedOver).toEqual(['c']));
      const early = await until(async () => {
        const ring = await a.ring('core');
        expect(ring.state).toBe('measuring');
        return ring;
      });
      expect(early.passedOver).toEqual(['c']);
      // The token was handed on, not lost.
      expect((await a.ring('core')).generation).toBe(generation);

      const [scrape, table] = await Promise.all([
        host
          .spawnNode(`console.log(await (await fetch('http://127.0.0.1:7004/metrics')).text())`)
          .finish(),
        host.pathgauge(['query', '--test', 'ring', '--data', a.data]),
      ]);
      expect(scrape.stdout).toContain(`pathgauge_ring_generation{ring="core"} ${generation}`);
      expect(scrape.stdout).toMatch(/pathgauge_ring_events_total\{.*event="turn"\} [1-9]/);
      expect(table.stdout).toMatch(/a +a +ring +core +ok +turn, generation \d/);

      await stopAll([a, b]);
      const records = await recordsOf(agents);
      const turns = turnsOf(records, 'core');
      expect(overlaps(turns)).toEqual([]);
      for (const test of records.filter(({ turn, status }) => !turn && status === 'ok')) {
        const own = turns.filter(({ source }) => source.name === test.source.name);
        expect(own.filter((turn) => isInside(test, turn))).toHaveLength(1);
      }
    }));

  it("serves two rings that share hosts, and runs a child ring inside its lender's turn", () =>
    withLab(async (lab) => {
      const { agents } = await agentsOf(lab, ['a', 'b', 'c', 'd'], {
        rings: {
          core: { members: ['a', 'b', 'c'], ...timing },
          edge: { members: ['b', 'c'], ...timing, timeout: '3s' },
          site: { members: ['a', 'd'], parent: 'core', timeout: '5s', deviation: '1m' },
        },
        tasks: {
          one: { ...bulk, pairs, ring: 'core' },
          two: { ...bulk, ring: 'edge', direction: 'from' },
          local: { ...ping, ring: 'site' },
        },
      });
      await ran(agents, 2);

      // Of two voters, one that cannot save leaves no majority.
      const c = agents[2];
      const file = readdirSync(join(c.data, 'rings')).find((name) => /edge.*json$/.test(name));
      const obstacle = join(c.data, 'rings', `${file}.draft`);
      await until(() => mkdirSync(obstacle));
      await until(async () => {
        expect((await c.status()).problems.join()).toMatch(/no votes in the ring edge.*EISDIR/);
        expect((await agents[1].ring('edge')).waiting).toMatch(/no answer from c/);
      });
      const runs = async () => (await c.status()).tasks.find(({ task }) => task === 'two').runs;
      const before = await runs();
      rmdirSync(obstacle);
      await until(async () => expect(await runs()).toBeGreaterThan(before));

      const stopped = new Date().toISOString();
      await stopAll(agents);
      const records = await recordsOf(agents);
      for (const ring of ['core', 'edge', 'site']) {
        expect(overlaps(turnsOf(records, ring))).toEqual([]);
      }
      const loans = turnsOf(records, 'core').filter(({ turn }) => turn.lentTo?.includes('site'));
      expect(new Set(loans.map(({ source }) => source.name))).toEqual(new Set(['a']));
      const lent = turnsOf(records, 'site').filter(({ end }) => end < stopped);
      expect(new Set(lent.map(({ source }) => source.name))).toEqual(new Set(['a', 'd']));
      const outside = lent.filter((turn) => !loans.some((loan) => isInside(turn, loan)));
      expect(outside.map(lineOf), `${loans.map(lineOf).join('\n')}\n${stopped}`).toEqual([]);
    }));
});

import { expect, test } from 'vitest';
import { parseMesh } from '../../src/mesh/mesh.js';
import { settingsOf } from '../../src/ring/settings.js';
import { ringProblems, ringStatusOf } from '../../src/ring/status.js';
import { formatReport } from '../../src/status/report.js';
import { reportSchema } from '../../src/status/status.js';

const FILE = `hosts: { a: 10.0.0.1, b: 10.0.0.2, c: 10.0.0.3, d: 10.0.0.4 }
tasks: { u: { test: udp, ring: core }, h: { test: host, ring: core, from: a } }
rings: { core: { members: [a, b, c], period: 1m }, site: { members: [a, d], parent: core, via: a } }`;
const settings = async (text = FILE, ring = 'core') =>
  settingsOf(await parseMesh(text, 'mesh.yaml'), ring, 'a');
const NOW = '2030-01-01T00:00:20.000Z';
const VIEW = {
  state: 'following',
  holder: 'b',
  generation: 7,
  round: { startMs: Date.parse('2030-01-01T00:00:00Z'), over: true, passedOver: ['c'] },
  disagreeing: [],
  voters: [['a', 'b', 'c']],
};
const statusOf = async (view, ring) =>
  ringStatusOf(await settings(FILE, ring), { ...VIEW, ...view }, Date.parse(NOW));
const shown = (...rings) =>
  formatReport(
    reportSchema.parse({
      ...{ role: 'agent', pid: 1, started: NOW, time: NOW, mesh: 'm', problems: [], peers: [] },
      ...{ clock: { synchronized: true, errorNs: 1 }, delivery: null, lastDeliveryAgeNs: null },
      rings: JSON.parse(JSON.stringify(rings)),
    }),
  );

test('shows holder, generation, rounds and passed-over members', async () => {
  const core = await statusOf({});
  const site = await statusOf({ holder: undefined, round: undefined }, 'site');
  expect(core.nextRound).toBe('2030-01-01T00:01:00.000Z');
  expect(ringProblems(core)).toEqual([]);
  expect(shown(core)).toMatch(/core +following +b +7 +20 s ago +in 40 s +c\n/);
  expect(shown(site)).toMatch(/site +following +- +7 +never +when a lends +-\n/);
  expect(shown()).not.toContain('RING');
});

test('says why it waits, and offers a reset only for former members', async () => {
  const waiting = (voters) => statusOf({ state: 'waiting', lacking: { voters, answering: ['a'] } });
  const cut = await waiting(['a', 'b', 'c']);
  expect(shown(cut)).toMatch(/core waits: .*2 of the 3 voters.*no answer from b, c\.\n/);
  expect(ringProblems(cut)).toHaveLength(1);
  expect(shown(await waiting(['a', 'x', 'y']))).toMatch(
    /If x, y .*`pathgauge ring reset core` on each member/,
  );
});

test('names the cause when members refuse it', async () => {
  const { waiting } = await statusOf({
    state: 'waiting',
    lacking: { voters: ['a', 'b', 'c', 'd'], answering: ['a'] },
    refusalOf: (member) => (member === 'c' ? undefined : 'The keys differ.'),
  });
  expect(waiting).toMatch(/no answer from b, c, d\. Refused by b, d: The keys differ\./);
});

test.each([
  ['[a, b, c]', '[a, b, d]', /adds the member d; lacks the member c/],
  ['[a, b, c]', '[c, b, a]', /b has the order c, b, a\.$/],
  ['period: 1m', 'period: 1m, timeout: 5s', /b has timeout 5 s \(here 30 s\)\.$/],
  ['h: {', 'g: {', /b adds the task g; lacks the task h\.$/],
  ['test: udp', 'test: udp, rate: 1M', /b has other options or paths for u\.$/],
])('tells how a file differs that has %s as %s', async (before, after, message) => {
  const { definition } = await settings(FILE.replace(before, after));
  const disagreeing = [{ member: 'b', members: definition.members, definition }];
  const status = await statusOf({ disagreeing });
  expect(status.disagreements[0].message).toMatch(message);
  expect(shown(status)).toContain(status.disagreements[0].message);
});

test("bears a peer's odd round and names", async () => {
  const status = await statusOf({
    round: { startMs: 1e300, over: false, passedOver: ['\x1b[2J'] },
    disagreeing: [{ member: 'b', members: ['\x1b[2J'] }],
  });
  expect(status.lastRound).toBeNull();
  expect(shown(status)).not.toContain('\x1b');
});

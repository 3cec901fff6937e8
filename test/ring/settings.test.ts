import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { describeReport, reportOf } from '../../src/mesh/check.js';
import { parseMesh } from '../../src/mesh/mesh.js';
import { leaseNeededNs, plannedNsOf, settingsOf } from '../../src/ring/settings.js';

const HOSTS = `hosts:
  a: 10.0.0.1
  b: 10.0.0.2
  c: 10.0.0.3
  d: 10.0.0.4
  e: 10.0.0.5
  r: { address: 10.0.0.9, agent: false }
`;
const CORE = 'core: { members: [a, b, c], period: 5m }';
const UDP = 'u: { test: udp, duration: 2s, ring: core }';
const load = (tasks, rings = [CORE], more = 'key: k', file = '/etc/pg/mesh.yaml') =>
  parseMesh(
    `${HOSTS}tasks: { ${tasks.join(', ')} }\nrings: { ${rings.join(', ')} }\n${more}`,
    file,
  );
const turnOf = (mesh, host, ring = 'core') =>
  settingsOf(mesh, ring, host).plannedNs.get(host) / 1e9;
const warningsOf = async (...parts) =>
  reportOf(await load(...parts)).warnings.filter((text) => !text.includes('/etc/pg/k'));

describe('lengths', () => {
  test.each([
    ['udp', 5.5, 6],
    ['udp, duration: 2s, omit: 1s, direction: both', 7, 7.5],
    ['udp, sweep: "10M:50M:20M", payload: [64, 1472]', 9, 9.5],
    ['udp, find-rate: true', 18, 48.5],
    ['udp, count: 1000, gap: 3ms', 3.5, 4],
    ['udp, count: 25000, payload: 1000, rate: max', 2.5, 3],
    ['tcp, duration: 3s, omit: 2s, direction: both', 11, 11.5],
    ['tcp, duration: 3s, latency: true', 10, 10.5],
    ['capacity, direction: both', 60.5, 61.2],
    ['delay, direction: both', 12.5, 15],
    ['delay, schedule: hades, count: 18', 32.54, 31.04],
    ['rtt, protocol: icmp, schedule: periodic, count: 11, sizes: [100, 1000]', 7, 5.5],
    ['trace, max-time: 1s', 1.5, 2],
    ['port, port: 22', 5.5, 6],
    ['host', 0.5, 1],
    ['command, program: x, timeout: 7s', 7.5, 8],
  ])('of {test: %s}', async (options, planned, lease) => {
    const task = (await load([`t: { ring: core, test: ${options} }`])).tasks.get('t');
    expect(plannedNsOf(task) / 1e9).toBeCloseTo(planned, 6);
    expect(leaseNeededNs(task) / 1e9).toBeCloseTo(lease, 6);
  });

  const light = 'test: rtt, schedule: periodic, interval: 1s, timeout: 500ms';
  test.each([
    [[], 5],
    [[`f: { ${light}, count: 2, with: u }`], 5],
    [[`f: { ${light}, count: 4, with: u }`], 8],
    [['f: { test: tcp, duration: 1s, with: u }'], 8],
    [[`f: { ${light}, count: 2, after: u }`, 'g: { test: tcp, duration: 1s, after: f }'], 12],
    [['f: { test: command, program: x, timeout: 3s, after: u }'], 8.5],
    [['f: { test: tcp, duration: 1s, after: u, to: [d, e] }'], 8],
    [['f: { test: tcp, every: 1h }'], 5],
  ])('of a turn with two paths and %j', async (others, seconds) => {
    expect(turnOf(await load([UDP, ...others]), 'a')).toBe(seconds);
  });

  test('are none for a host without a task, or outside the ring', async () => {
    const mesh = await load(['u: { test: udp, ring: core, from: a }']);
    expect([turnOf(mesh, 'a'), turnOf(mesh, 'b')]).toEqual([11, 0]);
    expect(['a', 'b', 'e'].map((host) => settingsOf(mesh, 'core', host).longestTestNs)).toEqual([
      6e9, 0, 0,
    ]);
  });
});

describe('child rings', () => {
  test("add their rounds and leases to the lender's, level by level", async () => {
    const mesh = await load(
      [UDP, 't: { test: tcp, ring: rack, from: e }'],
      [
        'rack: { members: [d, e], parent: SITE }',
        'site: { members: [a, b, d], parent: core, via: B }',
        CORE,
      ],
    );
    expect(mesh.rings.get('rack')).toMatchObject({ parent: 'site', lender: 'd', period: 300e9 });
    expect([turnOf(mesh, 'd', 'site'), turnOf(mesh, 'b'), turnOf(mesh, 'a')]).toEqual([
      11.5, 17.5, 5,
    ]);
    expect(settingsOf(mesh, 'core', 'b').longestTestNs).toBe(13e9);
    expect(settingsOf(mesh, 'site', 'a').definition.lender).toBe('b');
  });

  test.each([
    ['members: [d, e], parent: core', /No host is a member of both/],
    ['members: [a, b], parent: core', /Several hosts.*"via: a"/],
    ['members: [a, d], parent: core, via: d', /"d" is not a member of both/],
    ['members: [a, d], parent: core, via: z', /There is no host "z"/],
    ['members: [a, d], parent: cor', /Did you mean "core"/],
    ['members: [a, d], period: 1m, via: a', /"via" needs "parent"/],
    ['members: [a, d], parent: x', /x → x/],
    ['members: [a, d], parent: y }, y: { members: [a, e], parent: x', /x → y → x/],
    ['members: [a, d]', /"period" is missing/],
    ['members: [a, r], period: 1m', /"r" has no agent/],
  ])('refuse {%s}', async (keys, message) => {
    await expect(load([], [CORE, `x: { ${keys} }`])).rejects.toThrow(message);
  });
});

describe('the digest', () => {
  const COMMAND = 'x: { test: command, program: ./go.sh, args: [hunter2], ring: core }';
  const SECURED = 'o: { test: delay, passphrases: pass, after: u }';
  const settings = async (...parts) => settingsOf(await load(...parts), 'core', 'a');

  test('is the same in any folder, order and spelling, and tells no secret', async () => {
    const { digest, definition } = await settings([UDP, COMMAND, SECURED]);
    expect(JSON.stringify(definition)).not.toMatch(/hunter2|\/etc\/pg/);
    const respelt = 'u: { Ring: CORE, duration: 2000ms, test: udp, burst: 1, between: [c, b, a] }';
    const tasks = fc.shuffledSubarray([respelt, COMMAND, SECURED], { minLength: 3 });
    await fc.assert(
      fc.asyncProperty(tasks, fc.nat(), async (order, folder) => {
        const other = await settings(order, [CORE], 'key: /k2', `/${folder}/mesh.yaml`);
        expect(other.digest).toBe(digest);
      }),
      { seed: 6, numRuns: 10 },
    );
  });

  test('differs with each change to the ring', async () => {
    const all = await Promise.all([
      settings([UDP]),
      settings([UDP, COMMAND]),
      settings([UDP, COMMAND.replace('hunter2', 'other')]),
      ...['3s', '2s, to: b', '2s, rate: max', '2s, port: 9'].map((text) =>
        settings([UDP.replace('2s', text)]),
      ),
      settings([UDP], [CORE.replace('a, b', 'b, a')]),
      settings([UDP], [CORE.replace('5m', '6m')]),
    ]);
    expect(new Set(all.map(({ digest }) => digest)).size).toBe(all.length);
  });
});

describe('check', () => {
  test('shows the round against the period, and warns of nothing in a good ring', async () => {
    expect(describeReport(reportOf(await load([UDP])))).toMatch(
      /Ring core: 3 members, a round of about 15 s every 5 ?m\w* \(5%\)/,
    );
    expect(describeReport(reportOf(await load([])))).toMatch(/no tasks, a round for `ring exec`/);
    expect(await warningsOf([UDP], [CORE.replace('5m', '15s')])).toEqual([]);
    expect(
      await warningsOf([], ['core: { members: [a, b], period: 1m, partition: continue }']),
    ).toEqual([]);
  });

  const SITE = 'site: { members: [a, d, e], parent: core }';
  test.each([
    [/about 15 s and cannot fit its period of 14 s/, [UDP], [CORE.replace('5m', '14s')]],
    [
      /about 1.32 min, with that of site, and cannot fit/,
      [UDP, 't: { test: tcp, ring: site }'],
      [CORE.replace('5m', '1m'), SITE],
    ],
    [/u needs a lease of 41.9 s.*take-over waits/, [UDP.replace('2s', '40s')]],
    [/only guess its length/, ['u: { test: udp, rate: max, count: 9, ring: core }']],
    [/stops when either is down/, [UDP], [CORE.replace(', c]', ']')]],
    [/no key, so anyone/, [UDP], [CORE], ''],
    [/tasks\.u: .*never runs on d\./, [UDP.replace('2s', '2s, between: [a, d]')]],
    [/left out of the ring: r\./, [UDP], [CORE.replace('[a, b, c]', 'all')]],
    [/site\.period: It has no effect/, [], [CORE, SITE.replace('core', 'core, period: 1s')]],
    [
      /:11: log\.components\.sheduler: .*"scheduler"/,
      [],
      [CORE],
      'key: k\nlog: { components: { sheduler: debug, Ring: debug } }',
    ],
  ])('warns %s', async (message, ...parts) => {
    expect(await warningsOf(...parts)).toEqual([expect.stringMatching(message)]);
  });

  test.each([
    ['"fd00::3"', [expect.stringMatching(/a has only an IPv4 address and c only an IPv6/)]],
    ['c.example', []],
  ])('judges a member at %s among members with IPv4', async (address, expected) => {
    const text = `${HOSTS.replace('10.0.0.3', address)}tasks: { ${UDP} }\nrings: { ${CORE} }`;
    const { warnings } = reportOf(await parseMesh(text, 'mesh.yaml'));
    expect(warnings.filter((warning) => warning.includes('IPv6'))).toEqual(expected);
  });
});

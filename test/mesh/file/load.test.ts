import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { assignmentsOf, loadMesh, loadOf, MeshError, parseMesh } from '../../../src/mesh/mesh.js';

const HOSTS = `hosts:
  a: 10.0.0.1
  b: { address: 10.0.0.2, heavy-address: 10.1.0.2 }
  c: 10.0.0.3
  r: { address: 10.0.0.9, agent: false }
`;
const load = (text) => parseMesh(text, '/etc/pg/mesh.yaml');
const withTasks = (...tasks) => `${HOSTS}tasks:\n${tasks.map((task) => `  ${task}\n`).join('')}`;
const keysOf = async (text) => assignmentsOf(await load(text), 'a').map(({ key }) => key);
const pathsOf = (mesh, task) =>
  mesh.tasks
    .get(task)
    .paths.map(({ from, to = '' }) => from + to)
    .join(' ');

describe('a good file', () => {
  test.each([
    ['', 'ab ac ba bc ca cb'],
    ['from: a, to: all', 'ab ac ar'],
    ['star: a, to: [b, r]', 'ab ar ba'],
    ['between: G', 'br'],
    ['pairs: [[c, a], [a, r], [c, a]]', 'ca ar'],
  ])('gives the paths of {%s}', async (shape, paths) => {
    const mesh = await load(
      `${withTasks(`t: { test: delay, ${shape} }`)}groups: { g: [h, r], h: b }`,
    );
    expect(pathsOf(mesh, 't')).toBe(paths);
  });

  test("takes a follower's paths from its leader, and a ring task's from the ring", async () => {
    const tasks = withTasks(
      'f: { test: rtt, after: t }',
      'h: { test: host, with: t }',
      't: { test: tcp, ring: x }',
    );
    const mesh = await load(`${tasks}rings: { x: { members: [c, a], period: 5m } }`);
    expect(['t', 'f', 'h'].map((task) => pathsOf(mesh, task))).toEqual(['ca ac', 'ca ac', 'a c']);
  });

  test('aims each test at its port and address', async () => {
    const mesh = await load(`key: k
collector: [a, "[::1]:9"]
hosts: { a: { address: "127.0.0.1:9000", heavyAddress: 127.0.0.5 }, b: { address: "127.0.0.1:9010", heavyAddress: 127.0.0.6 } }
tasks:
  d: { test: delay }
  r: { test: rtt }
  i: { test: rtt, protocol: icmp }
  u: { test: udp, every: 1h }
  p: { test: udp, every: 1h, protocol: iperf3 }`);
    const assignments = assignmentsOf(mesh, 'a');
    expect(assignments.map(({ target }) => target)).toEqual([
      '127.0.0.1:9011',
      '127.0.0.1:9012',
      '127.0.0.1',
      '127.0.0.6:9010',
      '127.0.0.6',
    ]);
    expect(assignments[3].task.inputs).toEqual({
      direction: 'to',
      key: '/etc/pg/k',
      source: '127.0.0.5',
    });
    expect(mesh.hosts.get('b').serve).toMatchObject({ linkPort: 9010, owampPort: 9011 });
    expect(mesh.collectors).toEqual([{ host: '127.0.0.1' }, { host: '::1', port: 9 }]);
  });

  test('finds a program beside the file only if it has a slash', async () => {
    const mesh = await load(
      withTasks(
        'x: { test: command, every: 1m, program: ./x, args: [010, ""] }',
        'y: { test: command, every: 1m, program: y }',
      ),
    );
    expect([...mesh.tasks.values()].map(({ inputs }) => inputs)).toEqual([
      { program: '/etc/pg/x', args: ['010', ''] },
      { program: 'y' },
    ]);
  });

  test('keeps names that YAML would turn into something else', async () => {
    const mesh = await load(
      'hosts: { no: x, 010: y, null: z, __proto__: w }\ntasks: { t: { test: delay, from: no, to: [010, null, __proto__] } }',
    );
    expect(pathsOf(mesh, 't')).toBe('no010 nonull no__proto__');
  });

  const clean = withTasks('t: { test: delay, schedule: hades, group-gap: 10ms }');
  test.each([
    ['a BOM and CRLF', `\ufeff${clean.replaceAll('\n', '\r\n')}`],
    ['UTF-16', Buffer.from(`\ufeff${clean}`, 'utf16le')],
    ['UTF-16BE without a mark', Buffer.from(clean, 'utf16le').swap16()],
    ['a blank site', clean.replace('agent: false', 'agent: false, site: null')],
    ['no-break spaces', clean.replaceAll(' ', '\u00a0')],
    ['JSON with tabs', JSON.stringify(parse(clean), null, '\t')],
    ['other spellings', withTasks('t: { Test: DELAY, SCHEDULE: Hades, group_gap: 10 ms }')],
    [
      'a merge',
      `x-base: &base { test: delay, schedule: hades, groupGap: 1ms }\n${withTasks('t: { <<: *base, groupGap: 10ms }')}`,
    ],
  ])('loads the same with %s', async (_, text) => {
    expect(await keysOf(text)).toEqual(await keysOf(clean));
  });

  test('changes only the keys of assignments that a change affects', async () => {
    const [before, after] = [
      await keysOf(clean),
      await keysOf(clean.replace('10.0.0.3', '10.0.0.4')),
    ];
    expect(after.map((key) => before.includes(key))).toEqual([true, false]);
    expect(await keysOf(clean.replace('10ms', '11ms'))).not.toContain(before[0]);
  });
});

describe('mistakes', () => {
  test('are told all at once, with line, key and the nearest word', async () => {
    const text = `colector: x\n${withTasks('t: { test: delay, shedule: hades, interval: 10 }', 'u: { test: trace, every: 1m, to: al }')}`;
    const error = await load(text).catch((caught) => caught);
    expect(error.message.split('\n')).toEqual([
      'The file has 4 mistakes.',
      '/etc/pg/mesh.yaml:1: colector: Unknown key "colector". Did you mean "collector"?',
      '/etc/pg/mesh.yaml:8: tasks.t.shedule: Unknown key "shedule". Did you mean "schedule"?',
      '/etc/pg/mesh.yaml:8: tasks.t.interval: "10" needs a unit, as in 10s or 10ms.',
      expect.stringMatching(/:9: tasks.u.to: There is no host "al". Did you mean/),
    ]);
  });

  const bomb = [1, 2, 3, 4, 5, 6].map(
    (n) =>
      `x-${n}: &a${n} [${Array(10)
        .fill(`*a${n - 1}`)
        .join(', ')}]`,
  );
  test.each([
    [withTasks('t: { test: trace }'), /Add "every: 10m"/],
    [withTasks('t: { test: host, every: 1m, to: a }'), /Unknown key "to"/],
    [withTasks('t: { test: command, every: 1m }'), /"program" is missing/],
    [withTasks('t: { test: delay, every: 1m, cron: "* * * * *" }'), /either "every" or "cron"/],
    [withTasks('t: { test: delay, cron: "61 * * * *" }'), /not a cron expression/],
    [withTasks('t: { test: delay, cron: "0 0 30 2 *" }'), /never comes/],
    [withTasks('t: { test: delay, from: r }'), /"r" has no agent/],
    [withTasks('t: { test: delay, from: a, to: a }'), /has no path/],
    [withTasks('t: { test: delay, count: 5 }'), /t.count: A continuous test has no "count"/],
    [withTasks('t: { test: delay, ipv6: yes }'), /different IP versions/],
    [withTasks('t: { test: port, every: 1m }'), /no port to try/],
    [withTasks('t: { test: udp, every: 1m, rate: 1M, gap: 1ms }'), /either "rate" or "gap"/],
    [withTasks('t: { test: rtt, after: u }', 'u: { test: rtt, with: t }'), /t → u → t/],
    [withTasks('t: { test: rtt, after: u }', 'u: { test: rtt }'), /"u" is continuous/],
    [`${HOSTS}  a: 10.0.0.7`, /:6: hosts.a: "a" is given twice, first on line 2/],
    [`${HOSTS}  d: 10.0.0.1`, /same address/],
    [`${HOSTS}\td: 10.0.0.7`, /:6: YAML allows no tab/],
    [`${HOSTS}groups: { g: [h], h: [g] }`, /holds itself/],
    [Buffer.from(`${HOSTS}  d: { site: Zürich }`, 'latin1'), /:6: This is not text in UTF-8/],
    [['x-0: &a0 x', ...bomb].join('\n'), /over 200000 values/],
    ['hosts: &a { a: *a }', /alias holds itself/],
    ['# nothing', /empty/],
    ['{\n// hosts\n"hosts": {}\n}', /:2: A comment starts with #/],
    [`\`\`\`yaml\n${HOSTS}\`\`\``, /:1: This is a Markdown fence/],
  ])('are named: %#', async (text, message) => {
    await expect(load(text)).rejects.toThrow(message);
  });

  test('include a file without end', async () => {
    await expect(loadMesh('/dev/zero')).rejects.toThrow(/over the limit/);
  });

  test('are the only way in which a damaged file fails', async () => {
    const text = withTasks(
      't: { test: rtt, cron: "0 * * * *", pairs: [[a, b]] }',
      'u: { test: delay, after: t }',
    );
    const edit = fc.tuple(fc.nat(text.length), fc.nat(6), fc.constantFrom(...'[]{}:,*&!"\n -', ''));
    await fc.assert(
      fc.asyncProperty(edit, async ([at, cut, put]) => {
        const result = await load(text.slice(0, at) + put + text.slice(at + cut)).catch(
          (error) => error,
        );
        expect(result instanceof MeshError || result.hosts instanceof Map).toBe(true);
      }),
    );
  });
});

describe('load', () => {
  test('counts 42-byte packets at both ends, and records at one', async () => {
    const mesh = await load(withTasks('t: { test: delay, interval: 100ms, from: a, to: [b, c] }'));
    expect(loadOf(mesh, 'a')).toMatchObject({
      packetsPerSecond: 20,
      bitsPerSecond: 20 * 42 * 8,
      recordsPerDay: 2880,
    });
    expect(loadOf(mesh, 'b')).toMatchObject({ packetsPerSecond: 10, bytesPerDay: 0 });
  });

  test.each([
    ['*/10 * * * *', 144],
    ['0 9-17 * * 1-5', (9 * 5) / 7],
    ['@hourly', 24],
    ['*/5 * * * * *', 17_280],
  ])('counts the runs of "%s"', async (cron, runs) => {
    const mesh = await load(withTasks(`t: { test: host, cron: "${cron}" }`));
    expect(loadOf(mesh, 'a').recordsPerDay).toBeCloseTo(runs);
  });

  test('spreads a heavy test over its period, and names one without a rate', async () => {
    const mesh = await load(
      withTasks(
        't: { test: udp, rate: 8M, payload: 1000, duration: 1s, every: 10s, pairs: [[a, b]] }',
        'u: { test: tcp, every: 1h }',
      ),
    );
    expect(loadOf(mesh, 'b')).toMatchObject({
      packetsPerSecond: 100,
      bitsPerSecond: 822_400,
      unlimited: ['u'],
    });
  });
});

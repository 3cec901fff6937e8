import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { changesOf } from '../../../src/analysis/change/changes.js';
import { routeChanges } from '../../../src/analysis/change/routes.js';
import { limitsOf, xmrChart } from '../../../src/analysis/change/xmr.js';
import { diagnose } from '../../../src/analysis/diagnose/diagnose.js';
import { pointOfRecord } from '../../../src/archive/point.js';
import { main } from '../../../src/cli/main.js';
import { parseMesh } from '../../../src/mesh/mesh.js';
import { DAY, every, MINUTE, opened, pathOf, scratch, store, T0 } from '../fixture.js';

describe('XmR', () => {
  test('has limits 2.66 mean moving ranges out, and 3.268 for the range', () => {
    const limits = limitsOf([10, 12, 10, 12, 10, 12]);
    expect(limits).toEqual({ centre: 11, lower: 11 - 5.32, upper: 11 + 5.32, rangeUpper: 6.536 });
  });

  const signals = (...args) => xmrChart(...args).flatMap(({ signal }, at) => (signal ? at : []));

  test('lets no outlier widen the limits, and starts anew on a new level', () => {
    const calm = [10, 12, 10, 12, 10, 12, 10, 12];
    expect(signals([...calm, 1000, 17, 11])).toEqual([8, 9]);
    expect(signals([...calm, ...[...calm, ...calm].map((value) => value + 50)])).toHaveLength(8);
  });

  test('keeps a least width where the moving range is zero', () => {
    expect(signals([...Array(9).fill(0), 0.001, 0.5], () => 0.005)).toEqual([10]);
  });
});

describe('a route change', () => {
  const series = { source: 'a', destination: 'b', test: 'trace', task: null };
  /** A letter to a hop, and z for the destination. */
  const traces = (words) =>
    words.split(' ').map((word, startMs) => {
      const hops = [...word].map((hop) => (hop === '*' ? null : hop));
      return { series, startMs, hops, reached: word.endsWith('z') };
    });

  test.each([
    ['a silent hop', 'abz a*z *bz abz', []],
    ['a lost answer of the destination', 'abz ab*z abz', []],
    ['a trace that ends early', 'abcz ab** aba abcz', []],
    ['load balancing', 'abz acz abz acz abz acz', []],
    ['a detour and its return', 'abz acz abz', [1, 2]],
    ['a change behind silence', 'abz a*z acz', [2]],
    ['a longer route', 'abz abcz', [1]],
    ['a change beside load balancing', 'abdz acdz abdz acez abez acez', [3]],
  ])('with %s', (_, words, expected) => {
    expect(routeChanges(traces(words)).map(({ atMs }) => atMs)).toEqual(expected);
  });
});

test('two spells of loss are two changes', () => {
  const path = pathOf('a', 'b', { durationMs: 1000, packets: 20 });
  const lossy = (step) => (step >= 10 && step < 20) || (step >= 40 && step < 50);
  const records = every(1000, T0, T0 + MINUTE, (ms, at) =>
    path.delay(ms, { loss: lossy(at) ? 0.2 : 0 }),
  );
  expect(changesOf(records.map(pointOfRecord))).toMatchObject([
    { figure: 'loss', startMs: T0 + 10_000, endMs: T0 + 20_000, before: 0, after: 0.2 },
    { figure: 'loss', startMs: T0 + 40_000, endMs: T0 + 50_000 },
  ]);
});

describe('in a short period', () => {
  const path = pathOf('a', 'b', { durationMs: 1000, packets: 40 });
  const pointsOf = (all) => all.map((each, at) => pointOfRecord(path.delay(T0 + 1000 * at, each)));

  test('the first losses of a fault are not the usual rate', () => {
    const lost = [0, 0, 0, 0, 0, 3, 6, 6, 6, 6];
    expect(changesOf(pointsOf(lost.map((count) => ({ loss: count / 40 }))))).toMatchObject([
      { figure: 'loss', startMs: T0 + 5000, began: true, before: 0 },
    ]);
  });

  test('the onset of a queue is not the quiet level', () => {
    const queues = [1e4, 1e4, 1e4, 7e6, ...Array(20).fill(26e6)];
    const points = pointsOf(queues.map(() => ({})));
    expect(changesOf(points.map((p, at) => ({ ...p, queueingP95Ns: queues[at] })))).toMatchObject([
      { figure: 'queueing', startMs: T0 + 3000, before: 1e4, after: 26e6 },
    ]);
  });
});

/** Hosts a and b sit behind router 1, and c behind router 2. */
const ROUTES = {
  'a b': ['10.0.1.1', '10.0.2.2'],
  'b a': ['10.0.2.1', '10.0.1.2'],
  'a c': ['10.0.1.1', '10.9.0.2', '10.0.3.2'],
  'b c': ['10.0.2.1', '10.9.0.2', '10.0.3.2'],
  'c a': ['10.0.3.1', '10.9.0.1', '10.0.1.2'],
  'c b': ['10.0.3.1', '10.9.0.1', '10.0.2.2'],
};
const period = { since: new Date(T0), until: new Date(T0 + 40_000) };

/** Forty 1 s reports and a trace each 5 s. `fault` gives settings for seconds `from` to `to`. */
async function meshWith(fault, { from = 20, to = 30, routes = ROUTES, seconds = 40 } = {}) {
  const data = scratch();
  const archive = await opened({ data });
  const records = Object.entries(routes).flatMap(([name, route]) => {
    const path = pathOf(...name.split(' '), { durationMs: 1000, packets: 20 });
    return every(1000, T0, T0 + seconds * 1000, (ms, step) => {
      const settings = (step >= from && step < to && fault(name, step)) || {};
      if (settings.silent) return [];
      if (settings.failed) return path.failed(ms, settings);
      return [
        path.delay(ms, settings),
        ...(step % 5 === 2 ? [path.trace(ms, settings.hops ?? route)] : []),
      ];
    });
  });
  await store(archive, records);
  const findings = async (options = {}) =>
    (await diagnose(archive, { ...period, ...options })).findings;
  const sentences = async (options = {}) =>
    (await findings(options)).map(({ sentence }) => sentence);
  return { archive, data, findings, sentences };
}

describe('from an archive', () => {
  test('one path is judged with the others as witnesses', async () => {
    const { sentences } = await meshWith((name) => name.endsWith('c') && { loss: 0.25 });
    expect(await sentences({ filter: { source: 'b', destination: 'c' } })).toEqual([
      'At 2024-03-01 00:00:20 UTC loss from b to c rose from 0% to 25% (with 1 other path to c, not the other way), and this ended at 00:00:30: loss without queueing on one of the links into 10.9.0.2 or 10.0.3.2, which the data cannot tell apart.',
    ]);
    expect(await sentences({ filter: { source: 'a', destination: 'b' } })).toEqual([]);
  });

  test('a route change that only the trace shows', async () => {
    const hops = ['10.0.1.1', '10.8.0.2', '10.0.3.2'];
    const { sentences } = await meshWith((name) => name === 'a c' && { hops });
    expect(await sentences()).toEqual([
      'At 2024-03-01 00:00:22 UTC the hops from a to c changed, and this ended at 00:00:32: a new route through 10.8.0.2 instead of 10.9.0.2.',
    ]);
  });

  test('a rare trace does not repeat a route change, and a later fault gives it no direction', async () => {
    const hops = ['10.0.1.1', '10.8.0.2', '10.0.3.2'];
    const fault = (name, step) => ({ 'a c': { hops }, 'c a': step > 22 && { loss: 0.5 } })[name];
    const { archive, findings } = await meshWith(fault);
    const rare = pathOf('a', 'c');
    const trace = (ms, route) => ({ ...rare.trace(T0 + ms, route), task: 'closer' });
    await store(archive, [trace(1000, ROUTES['a c']), trace(29_000, hops)]);
    expect((await findings()).filter(({ cause }) => cause === 'route')).toMatchObject([
      { startMs: T0 + 22_000, endMs: T0 + 32_000, direction: 'unknown', paths: [{}] },
    ]);
  });

  test('faint loss does not backdate a queue', async () => {
    const fault = (name) => name === 'a b' && { queueNs: 30e6, loss: 0.05 };
    const { findings } = await meshWith(fault, { from: 5, to: 30 });
    expect(await findings()).toMatchObject([{ began: true, startMs: T0 + 5000 }]);
  });

  test('a queue that comes back is one fault, however its level wanders', async () => {
    const fault = (name, step) =>
      name === 'a b' && step % 20 < 14 && { baseNs: step % 20 < 7 ? 30e6 : 22e6, queueNs: 20e6 };
    const { findings } = await meshWith(fault, { from: 20, to: 80, seconds: 80 });
    const at = (...seconds) =>
      seconds.map((s) => ({ startMs: T0 + s * 1000, endMs: T0 + (s + 14) * 1000 }));
    const found = await findings({ until: new Date(T0 + 80_000) });
    expect(found).toMatchObject(at(60, 40, 20));
    expect(found.map(({ repeated }) => repeated)).toEqual([false, true, true]);
    expect(found[0].earlier).toMatchObject(at(20, 40));
    expect(found[0].sentence).toContain(
      '(it came and went 2 times before, first at 00:00:20): congestion',
    );
  });

  test('loss that comes and goes all the time is not one long stretch', async () => {
    const fault = (name, step) => name === 'a b' && step % 30 >= 12 && { loss: 0.25 };
    const routes = { 'a b': ROUTES['a b'] };
    const { findings } = await meshWith(fault, { from: 0, to: 240, seconds: 240, routes });
    const [latest] = await findings({ until: new Date(T0 + 240_000) });
    expect(latest).toMatchObject({ startMs: T0 + 222_000, endMs: null, earlier: { length: 7 } });
  });

  test('a mild fault does not stand for a grave one', async () => {
    const fault = (name, step) =>
      name === 'a b' && step % 20 >= 10 && { queueNs: step < 20 ? 400e6 : 20e6 };
    const { findings } = await meshWith(fault, { from: 0, to: 40 });
    expect((await findings()).map(({ repeated }) => repeated)).toEqual([false, false]);
  });

  test('a queue shows in records that have only delays', async () => {
    const fields = { queueingNs: undefined };
    const fault = (name, step) => ({
      fields,
      ...(name === 'a b' && step >= 20 && { queueNs: 30e6, loss: 0.25 }),
    });
    const { findings } = await meshWith(fault, { from: 0, to: 40 });
    expect(await findings()).toMatchObject([{ cause: 'congestion', startMs: T0 + 20_000 }]);
  });

  const stamps = (send) => ({
    queueNs: 8e6,
    fields: {
      sendErrorNs: { min: 0, median: 4e6, p95: 8e6, p99: 8e6, max: 8e6 },
      timestamps: { send, receive: 'kernel' },
    },
  });
  const ab = (settings) => (name) => name === 'a b' && settings;
  const ofC = (settings) => (name) => name.includes('c') && settings;
  const pair = { routes: { 'a b': ROUTES['a b'], 'b a': ROUTES['b a'] } };
  const opposite = (name) => ({ 'a b': { baseNs: 8e6 }, 'b a': { baseNs: 2e6 } })[name];

  test.each([
    [
      'a stalled sender',
      ab({ failed: true, error: { code: 'skipped' } }),
      {},
      { host: 'a' },
      /a stalled/,
    ],
    [
      'a late sender with its own stamps',
      ab(stamps('user')),
      {},
      { cause: 'host', host: 'a' },
      /sent 8.* ms late/,
    ],
    [
      'a late sender with kernel stamps',
      ab(stamps('kernel')),
      {},
      { cause: 'congestion' },
      /healthy paths cross every one/,
    ],
    [
      'a host that is still silent',
      ofC({ silent: true }),
      { to: 40 },
      { host: 'c', endMs: null },
      /c is down/,
    ],
    [
      'a host whose tests fail',
      (name) => name[0] === 'c' && { failed: true },
      {},
      { host: 'c' },
      /runs none/,
    ],
    [
      'an outage between two hosts',
      () => ({ failed: true }),
      pair,
      { cause: 'unknown', host: null },
      /either host/,
    ],
    [
      'a gap on every path',
      () => ({ silent: true }),
      {},
      { cause: 'unknown' },
      /every path stopped/,
    ],
    [
      'a clock between two hosts',
      opposite,
      pair,
      { cause: 'clock', host: null },
      /cannot tell which/,
    ],
    ['a shift on a steady route', ab({ baseNs: 9e6 }), {}, { cause: 'unknown' }, /no new route/],
    [
      'a queue from before',
      ab({ baseNs: 40e6, queueNs: 9e6 }),
      { from: 0 },
      { cause: 'congestion', began: false, endMs: T0 + 30_000 },
      /^Already/,
    ],
    [
      'loss throughout',
      ab({ loss: 0.1 }),
      { from: 0, to: 40 },
      { cause: 'loss', endMs: null },
      /stood at 10%/,
    ],
    [
      'a queue that has just begun',
      ab({ baseNs: 40e6, queueNs: 9e6 }),
      { from: 37, to: 40 },
      { cause: 'congestion', endMs: null },
      /not ended/,
    ],
  ])('%s', async (_, fault, options, expected, words) => {
    const findings = await (await meshWith(fault, options)).findings();
    expect(findings).toMatchObject([{ ...expected, sentence: expect.stringMatching(words) }]);
  });

  test('a link that loses both ways is one finding', async () => {
    const { findings } = await meshWith(ofC({ loss: 0.25 }));
    const suspects = [{ explains: 2 }, { explains: 2 }];
    expect(await findings()).toMatchObject([{ direction: 'both', location: { suspects } }]);
  });

  test('failing bulk tests do not make a host dead', async () => {
    const { archive, findings } = await meshWith(() => null);
    const fail = (ms) =>
      ['b', 'c'].map((to) => pathOf('a', to).failed(ms, { test: 'udp', durationMs: 1 }));
    await store(archive, every(10_000, T0, T0 + 40_000, fail));
    const found = await findings();
    expect(new Set(found.map(({ cause }) => cause))).toEqual(new Set(['unknown']));
    expect(found[0].sentence).toContain('other tests still cross the path');
  });

  test('a queue that comes with a bulk test says so', async () => {
    const { archive, findings } = await meshWith(ab({ queueNs: 2e7 }));
    await store(archive, [pathOf('a', 'b').udp(T0 + 20_000, { durationMs: 10_000 })]);
    expect((await findings())[0].notes).toContain(
      'A udp test from a to b ran then, and may be the load.',
    );
  });

  test('a silent hop is a suspect without an address', async () => {
    const hide = (name) => ROUTES[name].map((hop) => (hop === '10.9.0.2' ? null : hop));
    const routes = { ...ROUTES, 'a c': hide('a c'), 'b c': hide('b c') };
    const [finding] = await (
      await meshWith((name) => name === 'a c' && { loss: 0.25 }, { routes })
    ).findings();
    expect(finding.sentence).toContain('on the link into an unknown hop after 10.0.1.1');
    expect(finding.notes).toEqual([expect.stringContaining('silent')]);
  });

  test('a load-balanced healthy path clears none of the routers that it switches between', async () => {
    const turn = (step) => ['10.0.2.1', step % 10 < 5 ? '10.9.0.2' : '10.8.0.2', '10.0.3.2'];
    const fault = (name, step) =>
      name === 'b c' ? { hops: turn(step) } : name === 'a c' && step >= 20 && { loss: 0.25 };
    const { sentences } = await meshWith(fault, { from: 0, to: 40 });
    expect(await sentences()).toEqual([expect.stringMatching(/on the link into 10.9.0.2.$/)]);
  });

  test('a route that flaps with its delay is no load balancing', async () => {
    const detour = { baseNs: 9e6, hops: ['10.0.1.1', '10.8.0.2', '10.0.3.2'] };
    const fault = (name, step) => name === 'a c' && step % 10 >= 5 && detour;
    const { findings } = await meshWith(fault, { from: 0, to: 30 });
    expect((await findings()).map(({ cause }) => cause)).toEqual(['route', 'route', 'route']);
  });

  test('a round trip suspects both ways, but for what healthy paths clear', async () => {
    const { archive, findings } = await meshWith(() => null);
    const path = pathOf('a', 'd', { durationMs: 1000, packets: 20 });
    await store(archive, [
      path.trace(T0, ['10.0.1.1', '10.0.4.2']),
      ...every(1000, T0, T0 + 40_000, (ms, step) => path.rtt(ms, { queueNs: step > 20 ? 2e7 : 0 })),
    ]);
    const links = [{ to: '10.0.4.2' }, { from: 'd', to: null }];
    expect(await findings()).toMatchObject([
      { cause: 'congestion', direction: 'round-trip', location: { suspects: [{ links }] } },
    ]);
  });

  test('the TTL shows a new route that no trace saw', async () => {
    const count = (min) => ({ hopCount: { min, max: min, changes: 0 } });
    const fault = (name, step) =>
      name === 'a b' && (step < 20 ? { fields: count(1) } : { baseNs: 9e6, fields: count(3) });
    const { sentences } = await meshWith(fault, { from: 0, to: 40, ...pair });
    expect(await sentences()).toEqual([expect.stringContaining('of 3 routers instead of 1')]);
  });

  test('the mesh file names a host that was never heard, and maintenance', async () => {
    const mesh = await parseMesh(
      `hosts: { a: { address: 192.0.2.1 }, b: { address: 192.0.2.2 }, c: { address: 192.0.2.3 } }
tasks: { delay: { test: delay, report: 1s } }
maintenance: { work: { start: 2024-02-29 23:00, end: 2024-03-01 01:00, timezone: UTC, hosts: [a] } }`,
      '/mesh.yaml',
    );
    const { findings } = await meshWith(() => null, pair);
    expect(await findings({ mesh })).toMatchObject([
      { cause: 'host', host: 'c', began: false, maintenance: null },
    ]);
    const lossy = await meshWith(ab({ loss: 0.25 }));
    expect(await lossy.findings({ mesh })).toMatchObject([{ cause: 'loss', maintenance: 'work' }]);
  });

  test('rollups show a queue, and the throughput that fell with it', async () => {
    const archive = await opened({ data: scratch() });
    const path = pathOf('a', 'b', { packets: 10 });
    const busy = (ms) => ms >= T0 + DAY / 2 && ms < T0 + DAY / 2 + 240 * MINUTE;
    await store(archive, [
      ...every(MINUTE, T0 + DAY / 4, T0 + DAY * 0.75, (ms) =>
        path.delay(ms, { queueNs: busy(ms) ? 2e7 : 0 }),
      ),
      ...every(60 * MINUTE, T0, T0 + DAY * 0.75, (ms) =>
        path.udp(ms, { bps: busy(ms) ? 2e8 : 9e8 }),
      ),
    ]);
    await archive.prune({ records: 1 });
    const { findings } = await diagnose(archive, {
      since: new Date(T0),
      until: new Date(T0 + DAY * 0.75),
    });
    expect(findings).toMatchObject([
      { cause: 'congestion', startMs: T0 + DAY / 2, paths: [{ test: 'delay' }, { test: 'udp' }] },
    ]);
    expect(findings[0].sentence).toMatch(/^Around 2024-03-01 12:00 UTC .* without a trace/);
  });
});

describe('the command', () => {
  async function run(data, ...words) {
    const said = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr']) {
      const spy = vi.spyOn(process[name], 'write').mockImplementation((text, done) => {
        said[name] += text;
        done?.();
        return true;
      });
      onTestFinished(() => spy.mockRestore());
    }
    const span = ['--since', '2024-03-01T00:00Z', '--until', '2024-03-01T00:00:40Z'];
    return Object.assign(said, {
      status: await main(['diagnose', '--data', data, ...span, ...words]),
    });
  }

  test('prints sentences, JSON and signals, and keeps names harmless', async () => {
    const routes = { 'a\u001b[2J b': ROUTES['a b'] };
    const { data } = await meshWith(() => ({ queueNs: 2e7 }), { routes });
    const { stdout } = await run(data);
    expect(stdout).toMatch(
      /queueing delay from a\\u001b\[2J to b rose .*: congestion on one of the links/,
    );
    expect(stdout).not.toContain('\u001b');
    expect(JSON.parse((await run(data, '--json')).stdout)).toMatchObject({ cause: 'congestion' });
    expect((await run(data, '--signals')).stdout).toMatch(/00:00:20 UTC .* delay .* above, jump/);
    expect((await run(data, '--min-delay', '50ms')).stdout).toBe('No change found in 1 series.\n');
    expect(await run(data, '--from', 'typo')).toMatchObject({ status: 1, stdout: '' });
    expect(await run(data, '--min-loss', '0')).toMatchObject({ status: 2 });
  });
});

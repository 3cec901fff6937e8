import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { meshOf, recordOf, World } from './world.js';

const LOSS = `alarms:
  loss: { figure: loss, above: 5%, clear: 1%, window: 3s, for: 2s, gather: 3s }
  dead: { on: dead-host, for: 8s }
`;
const BOTH = ['loss raised', 'loss cleared'];
const TIMEOUT = { fails: { code: 'timeout', owner: 'network' } };

const on = (paths, figures) => (path) => (paths.includes(path) ? figures : {});
const lossy = on(['ams>fra'], { lost: 20 });
const to = (host, figures) => (path) => (path.endsWith(host) ? figures : {});
const pathsOf = ({ paths }) => paths.map(({ source, destination }) => `${source}>${destination}`);

describe('a threshold', () => {
  it('raises once, stays through the band of hysteresis, and clears once', async () => {
    const world = (await World.of(LOSS)).run(5).run(20, lossy);
    expect(world.notices).toMatchObject([
      { source: 'ams', destination: 'fra', value: 20, threshold: 5, unit: 'percent' },
    ]);
    expect(world.notices[0].summary).toBe('ams → fra: loss is 20%, above 5%.');
    expect(world.notices[0].since).toBe('2026-03-02T00:00:04.900Z');
    world.run(30, on(['ams>fra'], { lost: 3 })).run(10, lossy);
    expect(world.told).toEqual(['loss raised']);
    expect(world.run(30).told).toEqual(BOTH);
    expect(world.stored.size).toBe(0);
  });

  it.each([
    ['a fault shorter than `for`', 1, { lost: 16 }, 'for: 3s'],
    ["the receiving host's own drops", 20, { lost: 50, droppedByHost: 50 }, 'for: 0'],
    ['the loss of a throughput test', 20, { lost: 50, test: 'udp' }, 'for: 0'],
    ['another host', 20, { lost: 50 }, 'to: lon'],
    ['another task', 20, { lost: 50 }, 'task: route'],
  ])('ignores %s', async (_, seconds, figures, more) => {
    const rule = `alarms: { loss: { figure: loss, above: 5%, window: 3s, gather: 0, ${more} } }`;
    const world = (await World.of(rule)).run(5).run(seconds, on(['ams>fra'], figures));
    expect(world.run(10).told).toEqual([]);
  });

  it('watches any field of a record, from below too', async () => {
    const rule = 'alarms: { slow: { figure: throughput.wireBps, below: 100M, window: 2s } }';
    const rate = (wireBps) => on(['lon>ams'], { throughput: { wireBps } });
    const world = (await World.of(rule)).run(5, rate(2e8)).run(9, rate(5e7)).run(9, rate(2e8));
    expect(world.told).toEqual(['slow raised', 'slow cleared']);
    expect(world.notices[0].summary).toContain('is 50 Mbit/s, below 100 Mbit/s');
  });

  it('is not cleared by missing data or failed tests', async () => {
    const world = (await World.of(LOSS)).run(20, lossy);
    world.run(200, on(['ams>fra'], null)).run(200, on(['ams>fra'], TIMEOUT));
    expect(world.told).toEqual(['loss raised']);
  });

  it('raises nothing for a fault in a backlog, unless it lasts', async () => {
    const world = (await World.of(LOSS)).run(5);
    world.restart(3600);
    for (let age = 600; age > 590; age--) {
      world.deliver(recordOf('ams', 'fra', world.nowMs - 1000 * age, { lost: 50 }));
    }
    expect(world.run(100, on(['ams>fra'], null)).told).toEqual([]);
    expect(world.run(10, lossy).told).toEqual(['loss raised']);
  });
});

describe('paths that trip together', () => {
  it('share an alarm, which takes stragglers and waits for the last', async () => {
    const world = (await World.of(LOSS)).run(5).run(2, lossy);
    world.run(2, on(['ams>fra', 'lon>fra'], { lost: 20 }));
    const all = (path) => ({ lost: { 'ams>fra': 20, 'lon>fra': 30, 'ams>lon': 18 }[path] });
    world.run(20, all).run(30, lossy);
    expect(world.told).toEqual(['loss raised']);
    expect(world.run(10).told).toEqual(BOTH);
    expect(world.notices.map(pathsOf)).toEqual(
      [
        ['ams>fra', 'lon>fra'],
        ['lon>fra', 'ams>fra', 'ams>lon'],
      ].map((paths) => expect.arrayContaining(paths)),
    );
    expect(world.notices[1]).toMatchObject({ value: 30, pathCount: 3 });
  });

  it('do not hide a later fault, even of a path that was among them', async () => {
    const two = on(['ams>fra', 'lon>fra'], { lost: 20 });
    const world = (await World.of(LOSS)).run(20, lossy).run(20, two);
    expect(world.notices.map(pathsOf)).toEqual([['ams>fra'], ['lon>fra']]);
    const other = (await World.of(LOSS)).run(20, two).run(10, lossy);
    other.nowMs += 3_600_000;
    other.run(10, lossy).run(20, two);
    expect(other.notices.map(pathsOf)).toEqual([['ams>fra', 'lon>fra'], ['lon>fra']]);
  });
});

describe('maintenance', () => {
  const planned = (scope) =>
    World.of(`${LOSS}maintenance:
  work: { start: 2026-03-02T00:00:30Z, end: 2026-03-02T00:03:00Z, hosts: [${scope}] }`);

  it.each([
    ['comes and goes inside it', [0, 1, 0], []],
    ['outlasts it', [0, 1, 1], ['loss raised']],
    ['lasts through it', [1, 1, 1], ['loss raised']],
    ['is mended in it', [1, 0, 0], BOTH],
  ])('is silent, and right afterwards, if a fault %s', async (_, phases, told) => {
    const [before, inside, after] = phases.map((sick) => (sick ? lossy : undefined));
    const world = (await planned('fra')).run(30, before);
    const known = world.told;
    expect(world.run(149, inside).told).toEqual(known);
    expect(world.run(20, after).told).toEqual(told);
  });

  it('gives a host its full time after the window', async () => {
    const world = (await planned('fra')).run(30).run(155, to('fra', TIMEOUT), ['fra']);
    expect(world.told).toEqual([]);
    expect(world.run(5, to('fra', TIMEOUT), ['fra']).told).toEqual(['dead raised fra']);
  });
});

describe('a dead host', () => {
  const rules = `${LOSS.replace('for: 2s, gather: 3s', 'gather: 0')}  fail: { figure: failures, above: 10%, window: 2s, gather: 0 }`;

  it.each([
    ['an agent whose tests fail', 'fra', TIMEOUT, {}],
    ['an agent that swallows packets', 'fra', { lost: 100 }, {}],
    ['a host without an agent', 'edge', { lost: 100 }, {}],
    ["a lone agent's peer", 'fra', TIMEOUT, { self: 'ams' }],
  ])('is one alarm: %s', async (_, host, figures, options) => {
    const world = (await World.of(rules, options)).run(10);
    world.run(1, to(host, { lost: 60 }), [host]).run(6, to(host, null), [host]);
    world.run(300, to(host, figures), [host]);
    expect(world.told).toEqual([`dead raised ${host}`]);
    world.restart();
    world.run(20, to(host, figures), [host]);
    // One peer is slow to start its test again.
    world.run(1, to(host, { lost: 60 })).run(30, on([`lon>${host}`], figures));
    expect(world.run(200).told).toEqual([`dead raised ${host}`, `dead cleared ${host}`]);
  });

  it('is found by its silence alone', async () => {
    const world = (await World.of(LOSS)).run(5).run(60, to('fra', null), ['fra']);
    expect(world.told).toEqual(['dead raised fra']);
  });

  it.each(['ams>fra', 'ams>edge'])('is not blamed for the cut of %s', async (path) => {
    const world = (await World.of(LOSS)).run(5).run(120, on([path], { lost: 100 }));
    expect(world.run(10).told).toEqual(BOTH);
  });

  it("is not inferred from the collector's own absence", async () => {
    const world = (await World.of(LOSS)).run(5);
    for (const goAway of [() => world.restart(3600), () => (world.nowMs += 3_600_000)]) {
      goAway();
      world.run(30, () => null, ['fra', 'lon']).run(5);
    }
    expect(world.told).toEqual([]);
  });

  it('is one alarm too when the collector hears nobody', async () => {
    const world = (await World.of(LOSS)).run(5).run(600, undefined, ['ams', 'fra', 'lon']);
    world.run(30, () => null, ['fra', 'lon']).run(20);
    expect(world.told).toEqual(['dead raised', 'dead cleared']);
  });
});

describe('a rule with `unless`', () => {
  const RULES = `alarms:
  loss: { figure: loss, above: 5%, window: 5s, for: 4s, gather: 1s, unless: Queue }
  queue: { figure: queueing, above: 10ms, window: 3s, for: 1s, gather: 1s }`;
  const full = on(['ams>fra'], { lost: 40, queueNs: 5e7 });

  it('leaves a queue that drops packets to the other rule, also over a restart', async () => {
    const world = (await World.of(RULES)).run(5).run(30, full);
    world.restart();
    expect(world.run(30, full).run(30).told).toEqual(['queue raised', 'queue cleared']);
  });

  it('raises for another path meanwhile, and for loss that outlasts the queue', async () => {
    const world = (await World.of(RULES)).run(5).run(10, full);
    world.run(15, (path) => (path === 'lon>ams' ? { lost: 40 } : full(path))).run(20, lossy);
    const losses = world.notices.filter(({ rule, state }) => rule === 'loss' && state === 'raised');
    expect(losses.map(pathsOf)).toEqual([['lon>ams'], ['ams>fra']]);
  });

  it.each([
    ['unless: b', 'no rule "b"'],
    ['unless: a', 'has an "unless" itself'],
    ['unless: dead', 'already silences'],
  ])('refuses %s', async (key, message) => {
    const rules = `alarms: { a: { on: route, ${key} }, dead: { on: dead-host } }`;
    await expect(meshOf(rules)).rejects.toThrow(message);
  });

  it.each([
    ['a chain that is cut short', 'b', 'c'],
    ['a circle', '[b, a]', '[a, b]'],
  ])('refuses %s', async (_, ofA, ofB) => {
    const rules = `alarms: { a: { on: route, unless: ${ofA} }, b: { on: route, unless: ${ofB} }, c: { on: route } }`;
    await expect(meshOf(rules)).rejects.toThrow('has an "unless" itself');
  });
});

describe('a route', () => {
  const RULE = 'alarms: { route: { on: route, accept: 1m } }';
  const via =
    (...hops) =>
    (path) =>
      ['ams>fra', 'lon>fra'].includes(path) ? { hops, reached: hops.at(-1) === 'z' } : {};
  const [usual, detour] = [via('a', 'b', 'z'), via('a', 'c', 'z')];

  it('raises one alarm for a detour, kept over a restart until a trace shows the return', async () => {
    const world = (await World.of(RULE)).run(5, usual).run(3, via('a', null, 'z'));
    world.run(10, via('a')).run(10, detour).restart();
    world.run(5, via('a', null, 'z')).run(5, detour);
    expect(world.told).toEqual(['route raised']);
    expect(world.notices[0].summary).toContain('from [a b z] to [a c z]');
    expect(world.run(10, usual).told).toEqual(['route raised', 'route cleared']);
  });

  it('takes a lasting route for the usual one', async () => {
    const world = (await World.of(RULE)).run(5, usual).run(200, detour);
    expect(world.told).toEqual(['route raised', 'route cleared']);
    expect(world.notices[1].summary).toContain('now counts as normal');
  });

  it("is not lengthened by a lost answer of the destination's", async () => {
    const world = (await World.of(RULE)).run(5, usual).run(1, via('a', 'b', null, 'z'));
    expect(world.run(10, usual).told).toEqual([]);
  });

  it.each([
    ['', []],
    [', task: route', ['route raised']],
  ])('judges follow-ups only by name: { on: route%s }', async (more, told) => {
    const hosts = `hosts: { ams: 10.0.0.1, fra: 10.0.0.2, lon: 10.0.0.3 }
tasks: { route: { test: trace, on-demand: true } }\n`;
    const world = new World(
      await meshOf(`alarms: { route: { on: route, gather: 1s${more} } }`, hosts),
      {},
    );
    expect(world.run(5, usual).run(10, detour).told).toEqual(told);
  });

  it('learns load balancing', async () => {
    const world = await World.of(RULE);
    for (let turn = 0; turn < 6; turn++) world.run(1, usual).run(1, detour);
    for (let turn = 0; turn < 10; turn++) world.run(9, usual).run(9, detour);
    expect(world.told).toEqual([]);
  });
});

it('raises a shift of level, but not a spike, and knows the old level after a restart', async () => {
  const world = await World.of('alarms: { step: { on: change, figure: delay, gather: 2s } }');
  const level = (ms) => (path) => ({
    delayNs: (path === 'ams>fra' ? ms : 5) * 1e6 + (world.second % 3),
  });
  world.run(20, level(5)).run(2, level(50)).run(20, level(5));
  expect(world.told).toEqual([]);
  world.run(20, level(9)).restart();
  expect(world.run(60, level(9)).notices).toMatchObject([
    { summary: 'ams → fra: delay rose from 5 ms to 9 ms.' },
  ]);
  expect(world.run(5, level(5)).told).toEqual(['step raised', 'step cleared']);
});

it('keeps an alarm through an edit of its rule, and closes it with the rule or the path', async () => {
  const world = (await World.of(LOSS)).run(20, lossy);
  await world.reload(LOSS.replace('5%', '10%'));
  expect(world.run(20, lossy).told).toEqual(['loss raised']);
  await world.reload(LOSS.replace('above', 'to: lon, above'));
  expect(world.run(20, lossy).told).toEqual(BOTH);
  await world.reload(LOSS);
  world.run(20, lossy);
  await world.reload('alarms: { dead: { on: dead-host } }');
  expect(world.run(20, lossy).told).toEqual([...BOTH, ...BOTH]);
});

it('tells each alarm once raised and once cleared, whatever happens', async () => {
  const mesh = await meshOf(LOSS);
  const phase = fc.record({
    seconds: fc.integer({ min: 1, max: 20 }),
    sick: fc.subarray(['ams>fra', 'lon>fra', 'fra>ams', 'ams>edge', 'fra>edge', 'lon>edge']),
    figures: fc.constantFrom({ lost: 3 }, { lost: 30 }, { lost: 100 }, TIMEOUT, null),
    absent: fc.subarray(['ams', 'fra', 'lon']),
    restart: fc.boolean(),
  });
  const property = fc.property(fc.array(phase, { maxLength: 8 }), (phases) => {
    const world = new World(mesh, {});
    for (const { seconds, sick, figures, absent, restart } of phases) {
      if (restart) world.restart();
      world.run(seconds, on(sick, figures), absent);
    }
    const { notices, stored } = world.run(30);
    expect(stored.size).toBe(0);
    for (const { alarm } of notices) {
      const own = notices.filter((notice) => notice.alarm === alarm);
      expect(own.map(({ state }) => state)).toEqual(['raised', 'cleared']);
    }
  });
  fc.assert(property, { numRuns: Number(process.env.FC_RUNS ?? 30) });
});

describe('the mesh file', () => {
  it.each([
    ['figure: los, above: 1%', 'Did you mean "loss"?'],
    ['figure: delayNs.p96, above: 1ms', 'Did you mean "p95"?'],
    ['figure: delayNs, above: 1ms', 'as in delayNs.min'],
    ['figure: constructor, above: 1', 'no figure'],
    ['figure: loss, above: 0.01', 'needs a percent sign'],
    ['figure: delay, above: 10', 'needs a unit'],
    ['figure: loss', 'either "above" or "below"'],
    ['figure: loss, above: 100%', 'No share is above'],
    ['figure: loss, above: 1%, clear: 2%', 'cannot be above'],
    ['figure: loss, above: 1%, notify: noc', 'no action "noc"'],
    ['figure: loss, above: 1%, task: odw', 'Did you mean "owd"?'],
    ['on: route, above: 1%', 'takes no "above"'],
    ['on: route, accept: 2s', 'must be longer'],
    ['on: dead-host, for: 0', 'at least 1s'],
  ])('refuses { %s }', async (rule, message) => {
    await expect(meshOf(`alarms: { a: { ${rule} } }`)).rejects.toThrow(message);
  });

  it('tells of a dead host whoever the other rules notify', async () => {
    const { alarms } = await meshOf(`
actions: { noc: { type: webhook, url: "http://127.0.0.1:1/" } }
alarms: { a: { figure: figures.disk.free, below: 5, window: 1m, notify: NOC } }`);
    expect(alarms[1]).toMatchObject({ kind: 'host', notify: ['noc'], forMs: 60_000 });
  });
});

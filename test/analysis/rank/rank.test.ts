import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { queueingOf } from '../../../src/analysis/rank/queueing.js';
import { rank } from '../../../src/analysis/rank/rank.js';
import { rankingCsv, rankingJson, rankingText } from '../../../src/analysis/rank/report.js';
import { parseMesh } from '../../../src/mesh/mesh.js';
import { summarize } from '../../../src/metrics/summary.js';
import { traceOf } from '../../metrics/traces.js';
import { DAY, every, MINUTE, opened, pathOf, scratch, store, T0 } from '../fixture.js';

const HOUR = 60 * MINUTE;
const STEP = 5 * MINUTE;
const MS = 1e6;
const nowMs = T0 + 30 * DAY;
const unsynchronized = { clock: { synchronized: false, errorNs: null } };

/** A record each five minutes, with the settings for its hour of the day. Null leaves a gap. */
function day(
  settingsAt,
  { from = 'a', to = 'b', test = 'delay', step = STEP, days = 1, task = test } = {},
) {
  const path = pathOf(from, to, { packets: 40, durationMs: step, task });
  return every(step, T0, T0 + days * DAY, (ms) => {
    const settings = settingsAt((ms - T0) / HOUR);
    return settings && path[test](ms, settings);
  });
}

/** The delays of a record whose packets take `delayAt(hour)`, as a one-way test sees them. */
function following(hour, delayAt) {
  const sent = Array.from({ length: 40 }, (_, packet) => (packet * STEP * MS) / 40);
  const arrivals = sent.map((ns, packet) => [
    packet,
    ns + Math.round(delayAt(hour + ns / MS / HOUR, packet)) + (packet % 7) * 3000,
  ]);
  return summarize(traceOf(sent, arrivals));
}

async function ranked(records, options = {}) {
  const archive = await opened({ data: scratch() });
  await store(archive, records.flat());
  return rank(archive, { day: '2024-03-01', nowMs, ...options });
}

const counts = (some) => ({ excellent: 0, fair: 0, poor: 0, bad: 0, noData: 0, ...some });
const during = (hour, from, to) => hour >= from && hour < to;
const steady = (to, settings, more = {}) => day(() => settings, { to, step: 3 * STEP, ...more });

describe('the intrinsic delay', () => {
  const standing = { baseNs: 25 * MS, queueNs: 0.8 * MS };
  const stepped = { clock: { synchronized: true, errorNs: 1, stepped: true }, queueingNs: null };
  const drifting = (delayAt) => (h) => ({
    fields: { ...following(h, delayAt), ...unsynchronized },
  });
  const PER_HOUR_AT_20_PPM = 72 * MS;

  it.each([
    ['a longer route', (h) => ({ baseNs: h < 12 ? 5 * MS : 25 * MS }), { excellent: 96 }],
    [
      'a shorter route inside an interval',
      (h) => ({ baseNs: h < 12.1 ? 25 * MS : 5 * MS }),
      { excellent: 96 },
    ],
    [
      'a longer route inside a record',
      (h) => ({ fields: following(h, (at) => (at < 12.1 ? 5 : 25) * MS) }),
      { excellent: 96 },
    ],
    [
      'a new route in the last minutes',
      (h) => ({ baseNs: h < 23.9 ? 5 * MS : 25 * MS }),
      { excellent: 96 },
    ],
    [
      'a detour of five hours',
      (h) => ({ baseNs: during(h, 6, 11) ? 25 * MS : 5 * MS }),
      { excellent: 96 },
    ],
    [
      'a shortcut of an hour',
      (h) => ({ baseNs: during(h, 6, 7) ? 2 * MS : 5 * MS }),
      { excellent: 96 },
    ],
    ['a longer and noisier route', (h) => (h < 12 ? {} : standing), { excellent: 48, fair: 48 }],
    [
      'a new route on a congested path',
      (h) => ({ baseNs: h < 12.1 ? 5 * MS : 25 * MS, queueNs: 3 * MS }),
      { poor: 96 },
    ],
    [
      'a queue that stands for an hour',
      (h) => (during(h, 9, 10) ? standing : {}),
      { excellent: 92, bad: 4 },
    ],
    [
      'a queue that stands quite still',
      (h) => (during(h, 9, 10) ? { baseNs: 10 * MS } : {}),
      { excellent: 92, poor: 4 },
    ],
    [
      'a queue that stands for eight hours',
      (h) => (during(h, 9, 17) ? standing : {}),
      { excellent: 64, bad: 32 },
    ],
    [
      'a queue of five minutes',
      (h) => (during(h, 9.05, 9.1) ? standing : {}),
      { excellent: 95, bad: 1 },
    ],
    ['a queue in the first hour', (h) => (h < 1 ? standing : {}), { excellent: 92, bad: 4 }],
    ['a queue in the last hour', (h) => (h >= 23 ? standing : {}), { excellent: 92, bad: 4 }],
    [
      'a queue on a route that is new',
      (h) =>
        during(h, 9, 10)
          ? { baseNs: 28 * MS, queueNs: 0.5 * MS }
          : { baseNs: (h < 8 ? 5 : 25) * MS },
      { excellent: 92, poor: 4 },
    ],
    [
      'a clock that steps, and steps back within the hour',
      (h) => ({
        baseNs: during(h, 9.1, 9.9) ? 905 * MS : 5 * MS,
        fields: during(h, 9.05, 9.1) || during(h, 9.9, 9.95) ? stepped : {},
      }),
      { excellent: 96 },
    ],
    ['a clock that gains', drifting((at) => at * PER_HOUR_AT_20_PPM), { excellent: 96 }],
    ['a clock that loses', drifting((at) => -at * PER_HOUR_AT_20_PPM), { excellent: 96 }],
    [
      'a queue under a drifting clock',
      drifting(
        (at, packet) =>
          at * PER_HOUR_AT_20_PPM + (during(at, 9, 10) ? (30 + (packet % 3)) * MS : 0),
      ),
      { excellent: 92, bad: 4 },
    ],
    [
      'a queue that was corrected for skew',
      (h) => ({
        baseNs: h * PER_HOUR_AT_20_PPM,
        queueNs: 12 * MS,
        fields: { clock: { ...unsynchronized.clock, skewPpm: 20 } },
      }),
      { bad: 96 },
    ],
    [
      'a clock whose rate wanders',
      (h) => ({
        baseNs: 50 * MS * Math.sin(h / 4),
        fields: { clock: { ...unsynchronized.clock, skewPpm: 0 } },
      }),
      { excellent: 96 },
    ],
  ])('with %s', async (_name, settingsAt, expected) => {
    const { paths } = await ranked([day(settingsAt)]);
    expect(paths[0].intervals, paths[0].weights).toEqual(counts(expected));
  });

  it('is taken anew for a short detour that traces show late', async () => {
    const path = pathOf('a', 'b');
    const traces = every(30 * MINUTE, T0, T0 + DAY, (ms) =>
      path.trace(ms, [
        '10.0.0.1',
        during((ms - T0) / HOUR, 9.1, 10.1) ? '10.0.9.1' : '10.0.1.1',
        '192.0.2.2',
      ]),
    );
    const delays = day((h) => ({ baseNs: during(h, 9.1, 10.1) ? 25 * MS : 5 * MS }));
    expect((await ranked([delays, traces])).paths[0].score).toBe(384);
  });

  it('is free of the drift between two HADES groups', async () => {
    const path = pathOf('a', 'b');
    const sent = [0, 30e9].flatMap((ns) => Array.from({ length: 9 }, (_, at) => ns + at * 5 * MS));
    const parameters = { schedule: 'hades', reportNs: 60e9, intervalNs: 30e9 };
    const records = every(MINUTE, T0, T0 + 4 * HOUR, (ms) => {
      const arrivals = sent.map((ns, at) => {
        const waitNs = ms >= T0 + 3 * HOUR ? (at % 9) * 60_000 : 0;
        return [at, Math.round(ns + 20e-6 * (ns + (ms - T0) * MS)) + waitNs];
      });
      const fields = { ...summarize(traceOf(sent, arrivals)), ...unsynchronized, parameters };
      return path.delay(ms, { packets: 1, fields });
    });
    const { paths } = await ranked([records], { nowMs: T0 + 4 * HOUR });
    expect(paths[0]).toMatchObject({ weights: '4444444444443333', clockTrouble: 16 });
  });

  it('holds across midnight', async () => {
    const records = day((h) => (during(h, 23.5, 24.5) ? { baseNs: 25 * MS } : {}), {
      days: 2,
      step: 3 * STEP,
    });
    const { paths } = await ranked([records], { day: '2024-03-02', days: 2 });
    expect(paths[0].days.map(({ score }) => score)).toEqual([378, 378]);
  });

  it('gives figures that no constant offset changes, within the delays seen', () => {
    const interval = fc.record({
      minNs: fc.nat(20 * MS),
      spreadNs: fc.nat(5 * MS),
      gap: fc.nat(2),
    });
    const known = { intervalMs: 15 * MINUTE, roundTrip: false, routeChangesMs: [] };
    fc.assert(
      fc.property(fc.array(interval, { maxLength: 40 }), fc.integer(), (intervals, offsetNs) => {
        const figures = (byNs) => {
          let slot = 0;
          const points = intervals.map(({ minNs, spreadNs, gap }) => ({
            startMs: (slot += 1 + gap) * known.intervalMs,
            measured: 1,
            minNs: minNs + byNs,
            p95Ns: minNs + byNs + spreadNs,
            queueingP95Ns: spreadNs,
            unsynchronized: 0,
            clockEvents: 0,
          }));
          return queueingOf(points, known).queueingNs;
        };
        const moved = figures(offsetNs);
        figures(0).forEach((ns, at) => {
          expect(ns).toBeGreaterThanOrEqual(0);
          expect(ns).toBeLessThanOrEqual(25 * MS);
          expect(moved[at]).toBeCloseTo(ns, 0);
        });
      }),
    );
  });
});

describe('a day', () => {
  const scores = ({ paths }) =>
    paths.map(({ destination, rank, score }) => [destination, rank, score]);
  const classes = [
    steady('excellent', {}),
    steady('fair', { queueNs: 0.5 * MS }),
    steady('poor', { queueNs: 5 * MS }),
    steady('bad', { queueNs: 50 * MS }),
    steady('lossy', { packets: 100, loss: 0.01 }),
  ];

  it('is weighted 4 to 1, for 96 to 384', async () => {
    const ranking = await ranked(classes, { day: undefined });
    expect(ranking.days).toEqual(['2024-03-01']);
    expect(scores(ranking)).toEqual([
      ['bad', 1, 96],
      ['lossy', 1, 96],
      ['poor', 3, 192],
      ['fair', 4, 288],
      ['excellent', 5, 384],
    ]);
    expect(ranking.paths.map((path) => path.daysAmongWorst)).toEqual([1, 1, 1, 1, 0]);
  });

  it("takes the mesh's thresholds and paths, and the caller's over them", async () => {
    const mesh = await parseMesh(
      `hosts: { a: 192.0.2.1, silent: 192.0.2.2 }
tasks: { owd: { test: delay, from: a, to: silent } }
ranking: { fair: 600us, poor: 2ms, loss: 2%, worst: 1 }`,
      'mesh.yaml',
    );
    const ranking = await ranked(classes, { mesh, thresholds: { poorNs: 8 * MS } });
    expect(scores(ranking)).toEqual([
      ['bad', 1, 96],
      ['poor', 2, 288],
      ['excellent', 3, 384],
      ['fair', 3, 384],
      ['lossy', 3, 384],
      ['silent', null, null],
    ]);
    expect(ranking.paths[1].daysAmongWorst).toBe(0);
    await expect(
      parseMesh('hosts: { a: 192.0.2.1 }\nranking: { fair: 5ms }', 'm.yaml'),
    ).rejects.toThrow(/2.*must rise/);
  });

  it('counts only loss in the network, and only that of light tests', async () => {
    const dropped = (lost, droppedByHost) => ({
      packets: {
        scheduled: 40 + lost,
        sent: 40 + lost,
        received: 40,
        lost,
        duplicates: 0,
        reordered: 0,
        droppedByHost,
      },
    });
    const { paths } = await ranked([
      steady('host', { fields: dropped(9, 9) }),
      steady('both', { fields: dropped(9, 8) }),
      steady('dead', { loss: 1 }),
      steady('host', { loss: 0.5 }, { test: 'udp' }),
      steady('bulk', { loss: 0.5 }, { test: 'udp' }),
      steady('refused', {}, { test: 'failed', task: 'delay' }),
    ]);
    expect(scores({ paths })).toEqual([
      ['both', 1, 96],
      ['dead', 1, 96],
      ['host', 3, 384],
      ['refused', null, null],
    ]);
    expect(paths[3].intervals).toEqual(counts({ noData: 96 }));
  });

  it('takes the worse of two tasks, and round trips only for want of better', async () => {
    const { paths } = await ranked([
      steady('two', {}),
      day((h) => (h < 6 ? { baseNs: 9 * MS, queueNs: 5 * MS } : null), {
        to: 'two',
        task: 'large',
      }),
      steady('two', { queueNs: 50 * MS }, { test: 'rtt' }),
      steady('router', { queueNs: 0.5 * MS }, { test: 'rtt' }),
    ]);
    expect(paths).toMatchObject([
      { destination: 'router', score: 288, roundTrip: true },
      { destination: 'two', intervals: counts({ poor: 24, excellent: 72 }), roundTrip: false },
    ]);
  });

  it('neither flatters nor condemns a path with gaps', async () => {
    const ranking = await ranked([
      steady('whole', { queueNs: 0.5 * MS }),
      day((h) => (h < 12 ? {} : null), { to: 'half' }),
      day((h) => (h < 0.25 ? { loss: 0.5 } : null), { to: '=brief' }),
    ]);
    expect(ranking.paths).toMatchObject([
      { destination: 'whole', rank: 1, score: 288, scoreLow: 288, scoreHigh: 288 },
      {
        destination: 'half',
        scoreLow: 240,
        scoreHigh: 384,
        intervals: counts({ excellent: 48, noData: 48 }),
      },
      {
        destination: '=brief',
        rank: null,
        score: null,
        daysAmongWorst: 0,
        weights: '1'.padEnd(96, '-'),
      },
    ]);
    const text = rankingText(ranking, 'path', false).join('');
    expect(text).toMatch(
      /2 {2}a → half +~384 +48 +0 +0 +0 +48 {2}4{12}-{12} {2}240 to 384 with the gaps/,
    );
    expect(text).toMatch(/- {2}a → =brief +- .*too little data/);
    expect(rankingCsv(ranking, 'path')[3]).toBe(
      "2024-03-01,2024-03-01,,a,'=brief,,96,381,0,false,0,0,0,0,0,1,95\n",
    );
  });

  it('notes maintenance, and no clock that is merely off', async () => {
    const mesh = await parseMesh(
      `hosts: { a: 192.0.2.1, b: 192.0.2.2 }
maintenance: { move: { hosts: b, start: 2024-03-01 09:10, duration: 1h } }`,
      'mesh.yaml',
    );
    const off = { baseNs: 900 * MS, fields: unsynchronized };
    const ranking = await ranked([steady('b', off), steady('c', off)], { mesh });
    expect(ranking.paths).toMatchObject([
      { score: 384, clockTrouble: 0, maintenance: 5 },
      { score: 384, clockTrouble: 0, maintenance: 0 },
    ]);
    expect(rankingText(ranking, 'path', false).join('')).toMatch(/5 intervals of maintenance\n/);
  });

  it('is not short of the intervals that are yet to come', async () => {
    const records = day((h) => (h < 2 ? { queueNs: 5 * MS } : null));
    const { paths } = await ranked([records], { day: 'today', nowMs: T0 + 2 * HOUR + MINUTE });
    expect(paths[0]).toMatchObject({ score: 192, intervals: counts({ poor: 8 }) });
  });

  it.each([
    [{ day: '2024-02-30' }, /not a day/],
    [{ days: 367 }, /1 to 366/],
    [{ thresholds: { badNs: 5 } }, /must rise/],
  ])('refuses %j', (options, cause) => expect(ranked([], options)).rejects.toThrow(cause));
});

it('ranks many days, sources and destinations', async () => {
  const over = (from, to, settingsAt) => day(settingsAt, { from, to, days: 3, step: 3 * STEP });
  const ranking = await ranked(
    [
      over('a', 'c', () => ({ queueNs: 5 * MS })),
      over('b', 'c', (h) => (during(h, 24, 48) ? { loss: 0.1 } : {})),
      over('a', 'b', (h) => (h < 24 ? null : {})),
    ],
    { day: '2024-03-03', days: 3, worst: 1 },
  );
  expect(
    ranking.paths.map(({ score, daysAmongWorst, days }) => [
      score,
      daysAmongWorst,
      days.map(({ rank }) => rank),
    ]),
  ).toEqual([
    [192, 2, [1, 2, 1]],
    [288, 1, [2, 1, 2]],
    [384, 0, [null, 3, 2]],
  ]);
  expect(rankingJson(ranking, 'destination').map((line) => JSON.parse(line))).toMatchObject([
    { firstDay: '2024-03-01', host: 'c', rank: 1, score: 240, paths: 2, timesAmongWorst: 3 },
    { host: 'b', rank: 2, score: 384, intervals: { noData: 96 } },
  ]);
  expect(ranking.sources.map(({ host, score }) => [host, score])).toEqual([
    ['a', 288],
    ['b', 288],
  ]);
  expect(rankingText(ranking, 'path', false).join('')).toMatch(
    /b → c +288 .* 1 +2 +1 +2\n\n--all shows 1 more path/,
  );
});

import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { assignmentsOf } from '../../../src/mesh/mesh.js';
import { Scheduler } from '../../../src/mesh/scheduler/scheduler.js';
import { pickAssignments } from '../../../src/mesh/scheduler/batch.js';
import { recordSchema } from '../../../src/record/schema.js';
import { DAY, FakeTime, HOUR, meshOf, MINUTE, SECOND, simulate } from './simulation.js';

const every = (period, more) => ({ test: 'delay', every: period, ...more });
const continuous = { test: 'delay', report: '1m' };
const gapsOf = (runs) => runs.slice(1).map((run, i) => run.startMs - runs[i].startMs);
const minutesOf = (runs) => runs.map(({ startMs }) => new Date(startMs).toISOString().slice(5, 16));
const skipped = (skips) => skips.reduce((sum, record) => sum + record.skipped.runs, 0);

describe('timetables', () => {
  it('runs every 10 minutes for three days without drift', async () => {
    const { time, runs, skips } = await simulate({ a: every('10m') });
    await time.pass(3 * DAY);
    expect(runs).toHaveLength(432);
    expect(new Set(gapsOf(runs))).toEqual(new Set([10 * MINUTE]));
    expect(skips).toEqual([]);
  });

  it('spreads 56 paths over the period, the same way after a restart', async () => {
    const phases = async (start) => {
      const { time, runs } = await simulate({ a: every('1m') }, { hosts: 57, start });
      await time.pass(MINUTE);
      return Object.fromEntries(runs.map(({ to, startMs }) => [to, startMs % MINUTE]));
    };
    const first = await phases('2026-01-01T00:00:00Z');
    expect(await phases('2026-05-05T05:05:05.5Z')).toEqual(first);
    expect(Object.keys(first)).toHaveLength(56);
    expect(new Set(Object.values(first).map((ms) => Math.floor(ms / 10_000))).size).toBe(6);
  });

  it('reads cron in UTC, or in a zone across the change to summer time', async () => {
    const utc = { test: 'delay', cron: '0 9 * * *' };
    const { time, of } = await simulate({ utc, berlin: { ...utc, timezone: 'Europe/Berlin' } });
    await time.pass(3 * DAY);
    expect(minutesOf(of('utc'))).toEqual(['03-27T09:00', '03-28T09:00', '03-29T09:00']);
    expect(minutesOf(of('berlin'))).toEqual(['03-27T08:00', '03-28T08:00', '03-29T07:00']);
  });

  it('runs once in the hour that summer time repeats', async () => {
    const a = { test: 'delay', cron: '30 2 * * *', timezone: 'Europe/Berlin' };
    const { time, runs } = await simulate({ a }, { start: '2026-10-24T22:00:00Z' });
    await time.pass(6 * HOUR);
    expect(runs).toHaveLength(1);
  });
});

describe('runs that do not happen', () => {
  it.each([
    ['step', { every: '1m' }, /suspended/],
    ['stall', { every: '1m' }, /stalled/],
    ['step', { cron: '* * * * *' }, /suspended/],
  ])('a %s of two days under %o leaves one record and no burst', async (how, when, reason) => {
    const { time, runs, skips, scheduler } = await simulate({ a: { test: 'delay', ...when } });
    await time.pass(5 * MINUTE);
    time[how](2 * DAY);
    await time.pass(5 * MINUTE);
    expect(skips).toHaveLength(1);
    expect(recordSchema.parse(skips[0])).toMatchObject({
      task: 'a',
      source: { name: 'h0' },
      destination: { name: 'h1' },
      error: { code: 'missed', message: expect.stringMatching(reason) },
      skipped: { runs: 2890 - runs.length },
    });
    expect(skips[0].packets).toBeUndefined();
    expect(runs.length).toBeLessThanOrEqual(11);
    expect(Math.min(...gapsOf(runs))).toBeGreaterThanOrEqual(30 * SECOND);
    expect(scheduler.status()[0].missed).toBe(skips[0].skipped.runs);
  });

  it('survives a clock that is set from 1970 to today', async () => {
    const a = { test: 'delay', cron: '* * * * *' };
    const { time, runs, skips } = await simulate({ a }, { start: '1970-01-02T00:00:00Z' });
    time.step(56 * 365 * DAY);
    await time.pass(3 * MINUTE);
    expect(skips.map((record) => record.skipped.atLeast)).toEqual([true]);
    expect(runs.length).toBeGreaterThanOrEqual(2);
  });

  it('goes on after the clock is set back, and does not repeat a daily run', async () => {
    const tasks = { a: every('1m'), daily: { test: 'delay', cron: '30 0 * * *' } };
    const { time, of, skips } = await simulate(tasks);
    await time.pass(HOUR);
    time.step(-HOUR);
    await time.pass(HOUR);
    expect(of('a').length).toBeOneOf([119, 120]);
    expect(of('daily')).toHaveLength(1);
    expect(skips).toEqual([]);
  });

  it('skips behind a run that is still going, with a record for each direction', async () => {
    const script = () => ({ lastsMs: 3.5 * MINUTE });
    const { time, runs, skips } = await simulate(
      { a: every('1m', { direction: 'both' }) },
      { script },
    );
    await time.pass(5 * MINUTE);
    expect(gapsOf(runs)).toEqual([4 * MINUTE]);
    expect(skips.map((each) => [each.source.name, each.error.code, each.skipped.runs])).toEqual([
      ['h0', 'overlap', 3],
      ['h1', 'overlap', 3],
    ]);
  });

  it('accounts for every start, whatever happens', async () => {
    const event = fc.tuple(
      fc.constantFrom('pass', 'step', 'stall'),
      fc.integer({ min: 1, max: 10 }),
      fc.nat(59),
    );
    const property = fc.asyncProperty(
      fc.array(event, { maxLength: 6 }),
      fc.nat(200),
      async (events, lasts) => {
        const script = () => ({ lastsMs: lasts * SECOND });
        const { time, runs, skips, scheduler } = await simulate({ a: every('1m') }, { script });
        const [beganMs, firstMs] = [time.wallMs(), Date.parse(scheduler.status()[0].next)];
        for (const [how, minutes, seconds] of events)
          await time[how](minutes * MINUTE + seconds * SECOND);
        await time.pass(MINUTE);
        await scheduler.stop();
        expect(firstMs - beganMs).toBeLessThanOrEqual(MINUTE);
        expect(runs.length + skipped(skips)).toBe(
          Math.floor((time.wallMs() - firstMs) / MINUTE) + 1,
        );
        expect(gapsOf(runs).filter((gap) => gap < Math.max(30, lasts) * SECOND)).toEqual([]);
        expect(time.timers.size).toBe(0);
      },
    );
    await fc.assert(property, { numRuns: 30 });
  });
});

describe('after and with', () => {
  const tasks = {
    bulk: { test: 'tcp', every: '10m' },
    loaded: { test: 'rtt', with: 'bulk' },
    route: { test: 'trace', after: 'bulk' },
    calm: { test: 'delay', after: 'bulk' },
  };

  it('starts companions with the load, and followers in turn, path by path', async () => {
    const script = (task, to) =>
      to === 'h2'
        ? { lastsMs: DAY }
        : ({ bulk: { queueMs: 7000, lastsMs: 5000 }, loaded: { lastsMs: 9000 } }[task] ?? {});
    const { time, of } = await simulate(tasks, { script, hosts: 3 });
    await time.pass(21 * MINUTE);
    const { startMs, waitNs } = of('bulk')[1];
    expect(waitNs).toBe(5 * 60e9);
    expect(['loaded', 'route', 'calm'].map((task) => of(task)[1].startMs - startMs)).toEqual([
      7000, 16_000, 17_000,
    ]);
  });

  it('measures nothing "under load" if the load never came', async () => {
    const script = (task) => (task === 'bulk' ? { status: 'deferred' } : {});
    const { time, of, skips } = await simulate(tasks, { script });
    await time.pass(10 * MINUTE + 5 * SECOND);
    expect(of('loaded')).toEqual([]);
    expect(skips[0]).toMatchObject({ task: 'loaded', error: { code: 'leader' } });
    expect(of('route')).not.toEqual([]);
  });

  it('counts the followers of a missed run as missed', async () => {
    const { time, skips } = await simulate(tasks);
    time.step(DAY);
    await time.pass(MINUTE);
    expect(skips.map(({ task }) => task).sort()).toEqual(Object.keys(tasks).sort());
  });
});

describe('continuous tasks and changes', () => {
  it('restarts with growing pauses, each on record, and afresh after a steady run', async () => {
    let plan = { throws: 'broken' };
    const { time, runs, skips, scheduler } = await simulate(
      { a: continuous },
      { script: () => plan },
    );
    await time.pass(HOUR);
    const gaps = gapsOf(runs);
    expect(gaps[0]).toBeLessThanOrEqual(SECOND);
    expect(gaps[5] / gaps[4]).toBeCloseTo(2, 2);
    expect(gaps.at(-1)).toSatisfy((gap) => gap >= 2.5 * MINUTE && gap <= 5 * MINUTE);
    expect(skips.filter(({ error }) => error.code === 'restart')).toHaveLength(gaps.length);
    expect(scheduler.status()[0]).toMatchObject({
      state: 'backing-off',
      lastError: { message: 'broken' },
    });
    plan = { lastsMs: 10 * MINUTE };
    await time.pass(16 * MINUTE);
    expect(gapsOf(runs).at(-1)).toBe(10 * MINUTE + gaps[0]);
  });

  it('explains the hole that a suspend leaves between two reports', async () => {
    const time = new FakeTime('2026-01-01T00:00:00Z');
    const stamp = () => new Date(time.wallMs()).toISOString();
    async function* execute(_assignment, { signal }) {
      for (let report = 0; report < 4; report++) {
        if (report === 2) time.step(HOUR);
        const start = stamp();
        await time.sleep(60e9, signal);
        yield { record: { status: 'ok', start, end: stamp() } };
      }
    }
    const records = [];
    const mesh = await meshOf({ a: continuous });
    new Scheduler({ execute, emit: (record) => records.push(record), time }).apply(
      mesh,
      assignmentsOf(mesh, 'h0'),
    );
    await time.pass(4 * MINUTE + 100);
    expect(records.map(({ error }) => error?.code ?? 'ok')).toEqual([
      'ok',
      'ok',
      'missed',
      'ok',
      'ok',
    ]);
    expect(Date.parse(records[2].end) - Date.parse(records[2].start)).toBe(HOUR);
  });

  it('spreads the first starts, and from A, B to A, C leaves A alone', async () => {
    const script = () => ({ lastsMs: DAY });
    const { time, runs, apply, of } = await simulate(
      { a: continuous, b: continuous },
      { script, hosts: 11 },
    );
    await time.pass(MINUTE);
    expect(new Set(runs.map(({ startMs }) => startMs)).size).toBeGreaterThan(15);
    await apply({ a: continuous, c: continuous });
    await time.pass(MINUTE);
    const ended = (task) => of(task).map(({ endMs }) => endMs !== undefined);
    expect(['a', 'b', 'c'].map(ended)).toEqual([[false], [true], [false]]);
  });

  it('leaves ring tasks and their followers to the ring', async () => {
    const tasks = { bulk: { test: 'udp', ring: 'core' }, route: { test: 'trace', after: 'bulk' } };
    const rings = {
      core: { members: ['h0', 'h1'], period: '5m', timeout: '30s', deviation: '10s' },
    };
    const { time, runs, scheduler } = await simulate(tasks, { rings });
    await time.pass(DAY);
    expect(runs).toEqual([]);
    expect(scheduler.status().map(({ state }) => state)).toEqual([
      'waiting-for-ring',
      'waiting-for-ring',
    ]);
    const mesh = await meshOf({ ...tasks, a: every('1m'), b: continuous }, { rings });
    const picked = (...names) => pickAssignments(mesh, 'h0', names).map(({ task }) => task.name);
    expect([picked(), picked('b')]).toEqual([['a'], ['b']]);
    expect(() => picked('bulk')).toThrow(/ring/);
    expect(() => picked('nothing')).toThrow(/no task "nothing"/);
  });
});

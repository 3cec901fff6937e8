import fc from 'fast-check';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { ClockHistory } from '../../src/clock/history.js';
import { combineClocks } from '../../src/clock/verdict.js';
import { ClockWatch } from '../../src/clock/watch.js';
import { falseClock } from '../lab/false-clock.js';
import { evaluate } from './child.js';

const good = { synchronized: true, errorNs: 12_000, stepNs: 0, leapSecond: false };

function sample(time, gapNs, state = {}, uncertaintyNs = 30) {
  return {
    time: BigInt(Date.parse(time)) * 1_000_000n,
    gap: { wallMinusMonotonicNs: 10n ** 18n + BigInt(gapNs), uncertaintyNs },
    state: { synchronized: true, errorNs: 12_000, leap: 'none', ...state },
  };
}

function judge(first, ...rest) {
  const history = new ClockHistory(first);
  for (const next of rest) history.add(next);
  return history.verdict;
}

describe('a history', () => {
  const noon = '2026-12-21T12:00:00Z';
  const eve = '2016-12-31T23:59:59.900Z';

  test('keeps the worst state, though the clock recovers', () => {
    const via = (state) => judge(sample(noon, 0), sample(noon, 0, state), sample(noon, 0));
    expect(via({ errorNs: 5e6 })).toEqual({ ...good, errorNs: 5e6 });
    const lost = { synchronized: false, errorNs: null };
    expect(via(lost)).toEqual({ ...good, ...lost });
  });

  test('sees a small step that is later undone', () => {
    expect(judge(sample(noon, 0), sample(noon, -5000), sample(noon, 0)).stepNs).toBe(5000);
  });

  test('never takes a preempted reading for a step', () => {
    const readings = fc.tuple(fc.nat(1e8), fc.double({ min: -1, max: 1, noNaN: true }));
    fc.assert(
      fc.property(fc.array(readings, { minLength: 2 }), (all) => {
        const [first, ...rest] = all.map(([ns, part]) =>
          sample(noon, Math.trunc(ns * part), {}, ns),
        );
        expect(judge(first, ...rest).stepNs).toBe(0);
      }),
    );
  });

  test.each([
    ['inserted by the kernel', sample(eve, 0, { leap: 'insert' }), sample(eve, -1e9), true],
    ['deleted', sample(noon, 0, { leap: 'delete' }), sample(noon, 1e9), true],
    ['stepped by a daemon', sample(eve, 0), sample('2016-12-31T23:59:59.150Z', -1.0002e9), true],
    ['under way', sample(eve, 0, { leap: 'in-progress' }), sample(eve, 0), true],
    ['only announced', sample(noon, 0, { leap: 'insert' }), sample(noon, 0), false],
    ['a step of a second at noon', sample(noon, 0), sample(noon, -1e9), false],
    ['an ordinary new year', sample(eve, 0), sample('2017-01-01T00:00:01Z', 0), false],
  ])('leap second: %s', (_name, before, after, leapSecond) => {
    expect(judge(before, after).leapSecond).toBe(leapSecond);
  });
});

describe('a watch', () => {
  afterEach(() => vi.useRealTimers());

  test('shares one timer among thousands, and sees no step on a steady clock', () => {
    vi.useFakeTimers();
    const watches = Array.from({ length: 5000 }, () => new ClockWatch());
    expect(vi.getTimerCount()).toBe(1);
    vi.advanceTimersByTime(5000);
    expect(watches.filter((watch) => watch.finish().stepNs !== 0)).toEqual([]);
    expect(vi.getTimerCount()).toBe(0);
  });

  // The shim reads its settings once, so the step is timed; the child says if it began too late.
  async function acrossStep(byNs, kernel, afterMs = 1000) {
    const result = await evaluate(
      `import { ClockWatch } from './dist/clock/watch.js';
       const gap = () => Date.now() - performance.now();
       const [early, across, abandoned] = [new ClockWatch(), new ClockWatch(), new ClockWatch()];
       const [first, before] = [gap(), early.finish()];
       const late = performance.now() > ${afterMs / 2};
       while (!late && Math.abs(gap() - first) < 500) await new Promise((go) => setTimeout(go, 20));
       const after = new ClockWatch().finish();
       console.log(JSON.stringify({ late, before, again: early.finish(), across: across.finish(), after }));`,
      falseClock({ step: { afterMs, byNs }, kernel: { esterror: 12, maxerror: 8341, ...kernel } }),
    );
    return result.late ? acrossStep(byNs, kernel, afterMs * 3) : result;
  }

  test('flags a step and a leap second in just the watches that span them', async () => {
    const [step, leap] = await Promise.all([
      acrossStep(3e9, { state: 0, status: 0 }),
      acrossStep(-1e9, { state: 1, status: 0x10 }),
    ]);
    for (const { before, again, after } of [step, leap]) {
      expect([before, again, after]).toEqual([good, good, good]);
    }
    expect(step.across).toEqual({ ...good, stepNs: expect.closeTo(3e9, -5) });
    expect(leap.across).toEqual({ ...good, stepNs: expect.closeTo(1e9, -5), leapSecond: true });
  });
});

describe('two clocks', () => {
  const free = { ...good, synchronized: false, errorNs: null };

  test('add their errors, and give no warning when both are good', () => {
    expect(combineClocks(good, { ...good, errorNs: 3000 })).toEqual({
      clock: { synchronized: true, errorNs: 15_000, stepped: false, leapSecond: false },
      warnings: [],
    });
  });

  test.each([
    [good, free, { synchronized: false, errorNs: null }, ['clock-unsynchronized']],
    [free, free, { synchronized: false, errorNs: null }, ['clock-unsynchronized']],
    [good, { ...good, errorNs: null }, { synchronized: true, errorNs: null }, []],
    [good, { ...good, stepNs: 2e8 }, { stepped: true }, ['clock-step']],
    [good, { ...good, stepNs: 1e9, leapSecond: true }, { leapSecond: true }, ['leap-second']],
    [good, { ...good, stepNs: 5e9, leapSecond: true }, {}, ['clock-step', 'leap-second']],
  ])('warn alike in both directions (%#)', (one, other, clock, codes) => {
    const combined = combineClocks(one, other);
    expect(combined.clock).toMatchObject(clock);
    expect(combined.warnings.map(({ code }) => code)).toEqual(codes);
    expect(combineClocks(other, one)).toEqual(combined);
  });
});

import { expect, it } from 'vitest';
import { summarize } from '../../src/metrics/summary.js';
import { withClocksJudged } from '../../src/probes/both-ways-records.js';
import { reportDelay } from '../../src/probes/delay/report.js';
import { simulate } from '../metrics/simulated-path.js';
import { sampleRecord } from '../outputs/sample.js';

const SYNCHRONIZED = { synchronized: true, errorNs: 1e6 };

function judged(path, clock = SYNCHRONIZED, { directions = ['to', 'from'], warnings = [] } = {}) {
  const { forward, backward } = simulate(path);
  const { source, destination } = sampleRecord();
  const results = directions.map((direction) => {
    const { trace } = direction === 'to' ? forward : backward;
    const ends = direction === 'to' ? {} : { source: destination, destination: source };
    const start = '1970-01-01T00:00:00.000000Z';
    const body = { ...summarize(trace), ...ends, start, clock: { ...clock }, warnings };
    return { direction, trace, record: sampleRecord(body) };
  });
  return withClocksJudged(results).map(({ record }) => record);
}

const said = ({ warnings }) =>
  warnings.map(({ code, message }) => `${code}: ${message}`).join('\n');

it('gives opposite offsets and skews, and leaves the delays as they were', () => {
  const [to, from] = judged({ offsetNs: 60e9, skewPpm: 100 });
  expect(to.clock.offsetNs / 1e9).toBeCloseTo(60, 4);
  expect(from.clock).toEqual({
    ...to.clock,
    offsetNs: -to.clock.offsetNs,
    skewPpm: -to.clock.skewPpm,
  });
  expect(to.delayNs.median / 1e6).toBeCloseTo(60_005.5, 0);
  expect(to.queueingNs.median).toBeLessThan(20_000);
  expect(reportDelay(to)).toMatch(/clocks +offset \+1 min ± 5[.\d]* ms .*skew \+(100|99\.9)/);
});

it.each([
  [5.5e6, SYNCHRONIZED, /^$/],
  [7e6, SYNCHRONIZED, /^clock-offset: .* 7 ms .* ahead .* within 1 ms, but cannot be.*$/],
  [7e6, { synchronized: true, errorNs: null }, /^$/],
  [-1e9, { synchronized: true, errorNs: null }, /behind .* cannot be/],
  [7e6, { synchronized: false, errorNs: null }, /^clock-offset: .* include that\.$/],
  [4e6, { synchronized: false, errorNs: null }, /^$/],
])('judges an offset of %d ns against %j', (offsetNs, clock, text) => {
  for (const record of judged({ offsetNs }, clock)) expect(said(record)).toMatch(text);
});

it('replaces a coarser warning of the offset', () => {
  const warnings = [{ code: 'clock-offset', message: 'Coarse.' }];
  const [to] = judged({ offsetNs: 1e9 }, SYNCHRONIZED, { warnings });
  expect(said(to)).toMatch(/^clock-offset: The peer.*$/);
});

it.each([
  [-8e6, /^clock-offset: .*negative.* cannot be.*$/],
  [-5.5e6, /^clock-offset: .*negative.*sender's\.$/],
  [-4e6, /^$/],
])('judges one direction with an offset of %d ns', (offsetNs, text) => {
  const [record] = judged({ offsetNs }, SYNCHRONIZED, { directions: ['to'] });
  expect(said(record)).toMatch(text);
  expect(record.clock.offsetNs).toBeUndefined();
});

it('gives no offset after a step, and warns of one that was not announced', () => {
  expect(judged({}, { ...SYNCHRONIZED, stepped: true })[0].clock.offsetNs).toBeUndefined();
  const [large] = judged({ step: { at: 0.5, byNs: 1e9 } });
  expect(large.clock.offsetNs).toBeUndefined();
  expect(large.queueingNs).toBeNull();
  expect(said(large)).toMatch(/^clock-unsteady/);
  expect(reportDelay(large)).not.toMatch(/congest/);
  expect(said(judged({ step: { at: 0.5, byNs: 3e6 } })[0])).toMatch(/^clock-unsteady: Delay rose/);
});

it.each([
  [{}, /congestion +none seen/],
  [{ forward: { jitterNs: 5e6 } }, /ams → fra is congested/],
  [{ backward: { jitterNs: 5e6 } }, /fra → ams is congested/],
  [{ forward: { jitterNs: 5e6 }, backward: { jitterNs: 2e6 } }, /both directions .* ams → fra/],
])('names the congested direction of %j', (path, text) => {
  for (const record of judged({ ...path, skewPpm: 300 })) expect(reportDelay(record)).toMatch(text);
});

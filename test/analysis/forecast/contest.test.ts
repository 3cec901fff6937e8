import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { forecastOf } from '../../../src/analysis/forecast/contest.js';
import { randomFrom } from '../../archive/rollup/records.js';

const HOUR = 3_600_000;
const DAY = 24 * HOUR;
const hourly = (values) => values.map((value, at) => ({ atMs: at * HOUR, value }));
const cycle = (ms) => 500 + 300 * Math.sin((2 * Math.PI * ms) / DAY);

const SHAPES = {
  steady: () => 500,
  stepping: (ms) => [500, 200, 800, 400, 650][Math.floor(ms / (2.3 * DAY)) % 5],
  'daily-cycle': cycle,
  'office-hours': (ms) => (ms % DAY >= 8 * HOUR && ms % DAY < 17 * HOUR ? 200 : 800),
};

function seriesOf(shape, seed, perDay, noise) {
  const random = randomFrom(seed * 7919);
  const normal = () => Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random());
  return Array.from({ length: 14 * perDay }, (_, at) => {
    const atMs = (at * DAY) / perDay;
    return { atMs, value: shape(atMs) + noise * normal() };
  });
}

/** Textbook predictors of the next value from the earlier ones, with widths of their own. */
function references(perDay) {
  const mean = (values) => values.reduce((a, b) => a + b) / values.length;
  const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
  const smooth = (gain) => (past) => past.reduce((level, value) => level + gain * (value - level));
  const sameTime = (past) => past.filter((_, at) => (past.length - at) % perDay === 0);
  return [
    (past) => past.at(-1),
    mean,
    ...[3, 10, 30].map((width) => (past) => mean(past.slice(-width))),
    ...[5, 9, 21].map((width) => (past) => median(past.slice(-width))),
    ...[0.1, 0.25, 0.4, 0.6, 0.9].map(smooth),
    (past) => past.at(-perDay) ?? past.at(-1),
    (past) => (past.length < perDay ? past.at(-1) : mean(sameTime(past))),
  ];
}

function meanError(values, predict) {
  const misses = values.slice(1).map((value, at) => predict(values.slice(0, at + 1)) - value);
  return misses.reduce((sum, miss) => sum + Math.abs(miss), 0) / misses.length;
}

describe.each(Object.keys(SHAPES))('on a %s series', (shape) => {
  it.each([
    [1, 24, 5],
    [2, 24, 25],
    [3, 24, 80],
    [4, 48, 25],
  ])('is within a tenth of the best reference (seed %i, %i a day, noise %i)', (...settings) => {
    const samples = seriesOf(SHAPES[shape], ...settings);
    const values = samples.map(({ value }) => value);
    const errors = references(settings[1]).map((predict) => meanError(values, predict));
    const { error, overallError, predictors, judged } = forecastOf(samples);
    expect(judged).toBe(values.length - 1);
    expect(predictors.find(({ name }) => name === 'last').error).toBeCloseTo(errors[0], 6);
    expect(error).toBeLessThan(1.1 * Math.min(...errors));
    // A change of leader costs a miss, and two of a square wave's outweigh weeks of faint noise.
    const allowance = shape === 'office-hours' ? (2 * 600) / judged : 0;
    expect(overallError - allowance).toBeLessThan(1.1 * Math.min(error, ...errors));
    // The mean size of the noise, which no honest prediction can beat by much.
    expect(error).toBeGreaterThan(0.85 * settings[2] * Math.sqrt(2 / Math.PI));
  });
});

it('states the error that its earlier answers really had', () => {
  const samples = seriesOf(cycle, 5, 24, 20).slice(0, 80);
  const total = (count) => {
    const { overallError, judged } = forecastOf(samples.slice(0, count));
    return overallError * judged;
  };
  for (let count = 6; count < samples.length; count++) {
    const miss = Math.abs(forecastOf(samples.slice(0, count)).value - samples[count].value);
    expect(total(count + 1) - total(count)).toBeCloseTo(miss, 6);
  }
});

it('finds the daily cycle in uneven samples with a gap of three days', () => {
  const random = randomFrom(11);
  const samples = [];
  for (let atMs = 0; atMs < 14 * DAY; atMs += 2 * HOUR * random()) {
    if (atMs < 5 * DAY || atMs > 8.3 * DAY) samples.push({ atMs, value: cycle(atMs) });
  }
  for (const forMs of [14.25 * DAY, 14.75 * DAY, 16.5 * DAY]) {
    const { value, predictor } = forecastOf(samples, { forMs });
    expect(predictor).toMatch(/daily|yesterday/);
    expect(Math.abs(value - cycle(forMs))).toBeLessThan(10);
  }
});

it('gives the larger error of looking further ahead', () => {
  const ramp = hourly([...Array(20).keys()]);
  expect(forecastOf(ramp)).toMatchObject({ forMs: 20 * HOUR, value: 19, error: 1 });
  expect(forecastOf(ramp, { forMs: 25 * HOUR })).toMatchObject({ error: 6, judged: 14 });
  expect(forecastOf(ramp, { forMs: 40 * HOUR })).toBeNull();
});

it('does not guess from too little, and refuses what is not a sample', () => {
  for (const count of [0, 1, 5]) expect(forecastOf(hourly(Array(count).fill(7)))).toBeNull();
  expect(forecastOf(Array(20).fill({ atMs: 0, value: 7 }))).toBeNull();
  expect(forecastOf(hourly(Array(6).fill(7)))).toMatchObject({ value: 7, error: 0 });
  expect(() => forecastOf(hourly([1, NaN]))).toThrow(/Sample 1 needs finite/);
  expect(() => forecastOf(hourly([1, 2]), { forMs: 0 })).toThrow(/after the newest/);
});

it('answers within the range seen, with the least error, in whatever order samples come', () => {
  const sample = fc.record({ atMs: fc.nat(4 * DAY), value: fc.nat(1e9) });
  const lists = fc.uniqueArray(sample, {
    selector: ({ atMs }) => atMs,
    minLength: 6,
    maxLength: 80,
  });
  fc.assert(
    fc.property(lists, (samples) => {
      const answer = forecastOf(samples);
      const values = samples.map(({ value }) => value);
      expect(forecastOf(samples.toReversed())).toEqual(answer);
      expect(answer.value).toBeGreaterThanOrEqual(Math.min(...values) - 1e-3);
      expect(answer.value).toBeLessThanOrEqual(Math.max(...values) + 1e-3);
      expect(answer.error).toBe(Math.min(...answer.predictors.map(({ error }) => error)));
    }),
  );
});

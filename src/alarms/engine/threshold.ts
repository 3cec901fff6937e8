import { median } from '../../analysis/forecast/predictors.js';
import { formatValue, type Statistic } from '../rules/figures.js';
import type { ThresholdRule } from '../rules/rule.js';
import type { Observation } from './observation.js';
import type { Judge, Verdict } from './track.js';

const MOST_RECORDS = 1000;

interface Sample {
  endMs: number;
  lengthMs: number;
  value: number;
  weight: number;
}

function statisticOf(samples: readonly Sample[], statistic: Statistic): number {
  if (statistic === 'mean') {
    const weighted = samples.reduce((sum, { value, weight }) => sum + value * weight, 0);
    return weighted / samples.reduce((sum, { weight }) => sum + weight, 0);
  }
  const values = samples.map(({ value }) => value);
  return statistic === 'median' ? median(values) : Math[statistic](...values);
}

/** Compares a figure, over the window that ends with the newest record, with fixed levels. */
export class ThresholdJudge implements Judge {
  readonly #samples: Sample[] = [];

  constructor(private readonly rule: ThresholdRule) {}

  forget(): void {
    this.#samples.length = 0;
  }

  judge({ readings, startMs, endMs, continuous }: Observation): Verdict | undefined {
    const { figure, windowMs, statistic, side, threshold, clear } = this.rule;
    const reading = readings[figure.name];
    if (!reading) return undefined;
    const samples = this.#samples;
    samples.push({ endMs, lengthMs: endMs - startMs, value: reading[0], weight: reading[1] });
    while (samples.length > MOST_RECORDS || (samples[0]?.endMs ?? endMs) <= endMs - windowMs) {
      samples.shift();
    }
    // One lost packet is a large share of a window that has only begun to fill.
    const filledMs = samples.reduce((sum, { lengthMs }) => sum + lengthMs, 0);
    if (continuous && filledMs < windowMs / 2 && samples.length < MOST_RECORDS) return undefined;

    const value = statisticOf(samples, statistic);
    const sign = side === 'above' ? 1 : -1;
    const badness = sign * value;
    const show = (amount: number): string => formatValue(amount, figure.unit);
    return {
      state: badness > sign * threshold ? 'bad' : badness > sign * clear ? 'between' : 'good',
      value,
      badness,
      describe: () => `${figure.name} is ${show(value)}, ${side} ${show(threshold)}`,
    };
  }
}

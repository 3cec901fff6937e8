import type { Point } from '../../archive/point.js';
import {
  DEFAULT_SENSITIVITY,
  LEAST_THROUGHPUT_SHARE,
  samplesOf,
  valuesOf,
  type Sample,
  type Sensitivity,
} from './figures.js';
import { xmrChart, type Limits } from './xmr.js';

/** A point outside the limits of its control chart. */
export interface Signal extends Limits {
  /** `delay` is the median. */
  figure: 'delay' | 'loss' | 'throughput';
  unit: 'ns' | 'ratio' | 'bps';
  atMs: number;
  value: number;
  side: 'above' | 'below';
  /** The moving range is beyond its limit too. */
  jump: boolean;
}

function chart(
  figure: Signal['figure'],
  unit: Signal['unit'],
  samples: readonly Sample[],
  leastWidth: (sample: Sample) => number,
): Signal[] {
  const widths = samples.map(leastWidth);
  const judged = xmrChart(valuesOf(samples), (at) => widths[at] ?? 0);
  return samples.flatMap(({ point, value }, at) => {
    const { limits, signal, jump = false } = judged[at] ?? {};
    if (!limits || !signal) return [];
    const lower = unit === 'ns' ? limits.lower : Math.max(0, limits.lower);
    return { figure, unit, atMs: point.startMs, value, side: signal, jump, ...limits, lower };
  });
}

/** The signals of one series' XmR charts, oldest first. Unlike a change, one point makes a signal. */
export function signalsOf(
  points: readonly Point[],
  { delayNs, lossRatio }: Sensitivity = DEFAULT_SENSITIVITY,
): Signal[] {
  const delays = samplesOf(points, ({ medianNs }) => medianNs);
  const losses = samplesOf(points, ({ lost, sent }) => (sent > 0 ? lost / sent : null));
  const rates = samplesOf(points, ({ throughputBps }) => throughputBps);
  return [
    ...chart('delay', 'ns', delays, () => delayNs),
    // One lost packet is never a signal.
    ...chart('loss', 'ratio', losses, ({ point }) => Math.max(lossRatio, 1.5 / point.sent)),
    ...chart('throughput', 'bps', rates, ({ value }) => LEAST_THROUGHPUT_SHARE * value),
  ].sort((a, b) => a.atMs - b.atMs);
}

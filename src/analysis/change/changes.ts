import type { Point } from '../../archive/point.js';
import {
  DEFAULT_SENSITIVITY,
  LEAST_RUN,
  LEAST_THROUGHPUT_SHARE,
  lostInNetwork,
  runNeeded,
  samplesOf,
  valuesOf,
  type Sample,
  type Sensitivity,
  type Span,
} from './figures.js';
import { lossSpans } from './loss.js';
import { levelShifts, ramps } from './shifts.js';
import { surges } from './surges.js';

/**
 * `delay` is a sudden shift of the minimum delay, and `drift` a creeping one. `loss` leaves out
 * what the receiving host dropped, which is `dropped`.
 */
export type ChangedFigure = 'delay' | 'drift' | 'queueing' | 'loss' | 'dropped' | 'throughput';

export interface Change {
  figure: ChangedFigure;
  startMs: number;
  /** False if it was under way at the first point, which `startMs` then names. */
  began: boolean;
  /** Null if it lasts to the last point. */
  endMs: number | null;
  /** How far the times may be off: the distance between points, or more for light loss. */
  precisionMs: number;
  unit: 'ns' | 'ratio' | 'bps';
  /** The usual level; null if the points never show one. */
  before: number | null;
  after: number;
}

const UNITS = {
  delay: 'ns',
  drift: 'ns',
  queueing: 'ns',
  loss: 'ratio',
  dropped: 'ratio',
  throughput: 'bps',
} as const;

function changeOf(figure: ChangedFigure, samples: readonly Sample[], span: Span): Change | [] {
  const { from, to, before, after, began, ended } = span;
  const [first, last] = [samples[began ? from : 0]?.point, samples[to - 1]?.point];
  if (!first || !last) return [];
  const previous = samples[from - 1]?.point ?? first;
  const spacingMs = Math.max(first.endMs - first.startMs, first.startMs - previous.startMs);
  // Light loss leaves many points clean, so it may have begun two losses before the first.
  const spread = UNITS[figure] === 'ratio' ? Math.max(1, 2 / (after * first.sent)) : 1;
  return {
    figure,
    startMs: first.startMs,
    began,
    endMs: ended ? last.endMs : null,
    precisionMs: Math.round(spread * spacingMs),
    unit: UNITS[figure],
    before,
    after,
  };
}

function delayChanges(points: readonly Point[], leastNs: number, run: number): Change[] {
  const samples = samplesOf(points, ({ minNs }) => minNs);
  const values = valuesOf(samples);
  if (values.every((value) => Math.abs(value - (values[0] ?? 0)) < leastNs / 2)) return [];
  const drifts = ramps(values, 2 * leastNs);
  const size = ({ before, after }: Span) => Math.abs(after - (before ?? 0));
  // A steep drift also looks like a flight of small steps.
  const isDrift = (shift: Span) =>
    drifts.some(
      (drift) =>
        shift.from >= drift.from - LEAST_RUN &&
        shift.from <= drift.to + LEAST_RUN &&
        size(shift) < Math.max(2 * leastNs, (8 * size(drift)) / (drift.to - drift.from)),
    );
  const shifts = levelShifts(values, () => leastNs, run).filter((shift) => !isDrift(shift));
  return [
    ...drifts.flatMap((span) => changeOf('drift', samples, span)),
    ...shifts.flatMap((span) => changeOf('delay', samples, span)),
  ];
}

/** What changed in the points of one series, records or rollups, oldest first. */
export function changesOf(
  points: readonly Point[],
  { delayNs, lossRatio }: Sensitivity = DEFAULT_SENSITIVITY,
): Change[] {
  const run = runNeeded(points);
  const find = (
    figure: ChangedFigure,
    read: (point: Point) => number | null,
    spansOf: (samples: Sample[]) => Span[],
  ) => {
    const samples = samplesOf(points, read);
    return spansOf(samples).flatMap((span) => changeOf(figure, samples, span));
  };
  // A throughput test causes loss and queues itself, so only its rate is judged.
  if (points.some(({ throughputBps }) => throughputBps !== null)) {
    const least = (level: number) => LEAST_THROUGHPUT_SHARE * level;
    const shifts = (samples: Sample[]) => levelShifts(valuesOf(samples), least, run);
    return find('throughput', ({ throughputBps }) => throughputBps, shifts);
  }
  const queues = (samples: Sample[]) => surges(valuesOf(samples), 2 * delayNs, run);
  const losses = (samples: Sample[]) => lossSpans(samples, lossRatio, run);
  return [
    ...delayChanges(points, delayNs, run),
    ...find('queueing', ({ queueingP95Ns }) => queueingP95Ns, queues),
    ...find('loss', (point) => (point.sent > 0 ? lostInNetwork(point) : null), losses),
    ...find('dropped', ({ sent, droppedByHost }) => (sent > 0 ? droppedByHost : null), losses),
  ].sort((a, b) => a.startMs - b.startMs);
}

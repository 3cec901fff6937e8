import { networkLossPercent } from '../../../analysis/rank/quality.js';
import type { Point } from '../../api/types.js';
import { duration, percent, rate } from '../parts/format.js';
import { timesPackets, type Line } from './lines.js';

type Read = (point: Point) => number | null;

/** What one chart shows. */
export interface Figure {
  id: 'delay' | 'loss' | 'ipdv' | 'throughput';
  title: string;
  about: string;
  value: Read;
  band?: { low: Read; high: Read };
  format: (value: number | null | undefined) => string;
  /** For the axis, from the smallest. */
  units: readonly [Unit, ...Unit[]];
  /** The axis is at least this long. */
  least: number;
  /** It holds only for tests that time packets, and it may have outliers. */
  timed: boolean;
}

type Unit = readonly [suffix: string, size: number];

const TIME_UNITS = [
  [' ns', 1],
  [' µs', 1e3],
  [' ms', 1e6],
  [' s', 1e9],
] as const;

export function lossOf(point: Point): number | null {
  const inPercent = networkLossPercent(point);
  return inPercent === null ? null : inPercent / 100;
}

const DELAY: Figure = {
  id: 'delay',
  title: 'Delay',
  about: 'median, in a band from minimum to p95',
  value: ({ medianNs }) => medianNs,
  band: { low: ({ minNs }) => minNs, high: ({ p95Ns }) => p95Ns },
  format: duration,
  units: TIME_UNITS,
  least: 1e3,
  timed: true,
};

export const FIGURES: readonly Figure[] = [
  DELAY,
  {
    id: 'loss',
    title: 'Loss',
    about: 'of the packets sent',
    value: lossOf,
    format: percent,
    units: [['%', 0.01]],
    least: 0.01,
    timed: false,
  },
  {
    id: 'ipdv',
    title: 'IPDV',
    about: 'p95',
    value: ({ ipdvP95Ns }) => ipdvP95Ns,
    format: duration,
    units: TIME_UNITS,
    least: 1e3,
    timed: true,
  },
  {
    id: 'throughput',
    title: 'Throughput',
    about: 'received',
    value: ({ throughputBps }) => throughputBps,
    format: rate,
    units: [
      [' bit/s', 1],
      [' kbit/s', 1e3],
      [' Mbit/s', 1e6],
      [' Gbit/s', 1e9],
    ],
    least: 1e3,
    timed: false,
  },
];

/** The lines that have this figure, each with only the points that do. */
export function linesWith(figure: Figure, lines: readonly Line[]): Line[] {
  return lines
    .filter(({ series }) => !figure.timed || timesPackets(series))
    .map((line) => ({
      ...line,
      points: line.points.filter((point) => figure.value(point) !== null),
      packets: figure === DELAY ? line.packets : [],
    }))
    .filter(({ points, packets }) => points.length + packets.length > 0);
}

/** With as many digits as tell the ticks apart: 5.002 ms and 5.004 ms. */
export function tickTexts({ units }: Figure, ticks: number[], step: number): string[] {
  const largest = Math.max(...ticks.map(Math.abs));
  const [suffix, size] = units.findLast(([, each]) => each <= largest) ?? units[0];
  const digits = (step / size).toFixed(9).replace(/^\d*\.|0+$/g, '').length;
  return ticks.map((tick) => `${(tick / size).toFixed(digits)}${suffix}`);
}

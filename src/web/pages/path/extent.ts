import { quantile } from '../../../analysis/change/statistics.js';
import type { Figure } from './figures.js';
import type { Line } from './lines.js';

/** Tukey's "far out", in interquartile ranges. */
const FENCE = 3;
const MARGIN = 0.08;

/** The vertical reach of one point or packet. */
interface Reach {
  atMs: number;
  low: number;
  high: number;
}

export interface Extent {
  min: number;
  max: number;
  /** What lies beyond the axis. */
  outliers: { atMs: number; above: boolean; look: number }[];
}

function reachesOf({ value, band }: Figure, { points, packets }: Line): Reach[] {
  if (packets.length > 0) {
    return packets.flatMap(({ sentMs, delayNs }) =>
      delayNs === null ? [] : { atMs: sentMs, low: delayNs, high: delayNs },
    );
  }
  return points.map((point) => ({
    atMs: (point.startMs + point.endMs) / 2,
    low: (band?.low ?? value)(point) ?? 0,
    high: (band?.high ?? value)(point) ?? 0,
  }));
}

function fencesOf(values: number[]): [low: number, high: number] {
  const [first, third] = [quantile(values, 0.25), quantile(values, 0.75)];
  return [first - FENCE * (third - first), third + FENCE * (third - first)];
}

function usualOf(reaches: Reach[]): Reach[] {
  const [floor] = fencesOf(reaches.map(({ low }) => low));
  const [, ceiling] = fencesOf(reaches.map(({ high }) => high));
  return reaches.filter(({ low, high }) => low >= floor && high <= ceiling);
}

/** Hiding outliers only shortens the axis. Each line is judged by itself, and loss never. */
export function extentOf(figure: Figure, lines: readonly Line[], hideOutliers: boolean): Extent {
  const all = lines.map((line) => ({ look: line.look, reaches: reachesOf(figure, line) }));
  const kept = all.flatMap(({ reaches }) =>
    hideOutliers && figure.timed ? usualOf(reaches) : reaches,
  );
  const fromZero = !figure.band || kept.length === 0;
  const low = kept.reduce((least, each) => Math.min(least, each.low), fromZero ? 0 : Infinity);
  const high = kept.reduce((most, each) => Math.max(most, each.high), low + figure.least);
  const margin = MARGIN * (high - low);
  // A little below zero, so that a line of zeros stands clear of the frame.
  const [min, max] = [low - (fromZero ? margin / 2 : margin), high + margin];
  const outliers = all.flatMap(({ look, reaches }) =>
    reaches
      .filter((each) => each.low < min || each.high > max)
      .map((each) => ({ atMs: each.atMs, above: each.high > max, look })),
  );
  return { min, max, outliers };
}

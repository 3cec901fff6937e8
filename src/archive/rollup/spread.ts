import { nearestRank } from '../../metrics/distribution.js';
import {
  cellsOf,
  mergeSketches,
  middlesAt,
  RELATIVE_ERROR,
  sketchOfCounts,
  type Cell,
  type Sketch,
} from '../../metrics/sketch.js';
import type { Distribution } from '../../record/record.js';

/**
 * Sketches by rising base. Records whose minima share a stretch of 2^`scale` ns share a sketch, so
 * the far side of a route change or a clock step keeps its fine cells.
 */
export interface Bands {
  readonly scale: number;
  readonly sketches: readonly Sketch[];
}

/** The packets of many records, as far as their percentiles need them. */
export interface Spread {
  readonly min: number;
  readonly max: number;
  readonly samples: number;
  /** Records that came without a sketch. */
  readonly unsketched: number;
  readonly sketched: Bands;
  /** The packets of the other records, each as early and as late as five figures allow. */
  readonly earliest: Bands;
  readonly latest: Bands;
}

export interface SpreadFigures extends Distribution {
  samples: number;
  /** Each percentile is within so much of that of the packets. `min` and `max` are exact. */
  errorNs: { median: number; p95: number; p99: number };
  /** Records that gave only five figures. They widen the error. */
  unsketched: number;
}

export const MAX_BANDS = 4;
const FINEST_SCALE = 14;
export const NO_BANDS: Bands = { scale: FINEST_SCALE, sketches: [] };

const bandsOf = (sketch: Sketch): Bands => ({ scale: FINEST_SCALE, sketches: [sketch] });

function mergeBands(a: Bands, b: Bands): Bands {
  if (a.sketches.length === 0) return b;
  if (b.sketches.length === 0) return a;
  let all = [...a.sketches, ...b.sketches].sort((one, other) => one.base - other.base);
  for (let scale = Math.max(a.scale, b.scale); ; scale++) {
    const width = 2 ** scale;
    const sketches: Sketch[] = [];
    for (const sketch of all) {
      const last = sketches.at(-1);
      if (last && Math.floor(last.base / width) === Math.floor(sketch.base / width)) {
        sketches[sketches.length - 1] = mergeSketches(last, sketch);
      } else sketches.push(sketch);
    }
    if (sketches.length <= MAX_BANDS) return { scale, sketches };
    all = sketches;
  }
}

export function sketchedSpread({ min, max }: Distribution, samples: number, of: Sketch): Spread {
  const sketched = bandsOf(of);
  return { min, max, samples, unsketched: 0, sketched, earliest: NO_BANDS, latest: NO_BANDS };
}

/** Each figure fixes the packet of its rank, and bounds the packets between it and the next. */
export function unsketchedSpread(figures: Distribution, samples: number): Spread {
  const { min, median, p95, p99, max } = figures;
  const middle = [Math.ceil(samples / 2), Math.floor(samples / 2) + 1];
  // Where two figures have one rank, the later entry holds.
  const known = new Map([
    [1, min],
    ...(samples === 2 ? [] : middle.map((rank) => [rank, median] as const)),
    ...(samples === 1 ? [] : ([[nearestRank(95, samples), p95]] as const)),
    ...(samples === 1 ? [] : ([[nearestRank(99, samples), p99]] as const)),
    [samples, samples === 1 ? median : max],
  ]);
  const early: [number, number][] = [];
  const late: [number, number][] = [];
  let [lastRank, lastValue] = [0, min];
  for (const [rank, figure] of known) {
    const value = Math.min(max, Math.max(lastValue, Math.round(figure)));
    early.push([lastValue, rank - lastRank - 1], [value, 1]);
    late.push([value, rank - lastRank]);
    [lastRank, lastValue] = [rank, value];
  }
  const earliest = bandsOf(sketchOfCounts(min, early));
  const latest = bandsOf(sketchOfCounts(min, late));
  return { min, max, samples, unsketched: 1, sketched: NO_BANDS, earliest, latest };
}

export function mergeSpreads(a: Spread | null, b: Spread | null): Spread | null {
  if (!a || !b) return a ?? b;
  return {
    min: Math.min(a.min, b.min),
    max: Math.max(a.max, b.max),
    samples: a.samples + b.samples,
    unsketched: a.unsketched + b.unsketched,
    sketched: mergeBands(a.sketched, b.sketched),
    earliest: mergeBands(a.earliest, b.earliest),
    latest: mergeBands(a.latest, b.latest),
  };
}

/** With `moved`, the cells grow by what the record's own cells may have hidden. */
function cellsIn({ sketches }: Bands, moved = false): Cell[] {
  const cells: Cell[] = [];
  for (const sketch of sketches) {
    for (const cell of cellsOf(sketch)) {
      const slack = moved ? Math.floor((cell.high - sketch.base) * RELATIVE_ERROR) : 0;
      cell.low -= slack;
      cell.high += slack;
      cells.push(cell);
    }
  }
  return cells;
}

/** The value of each rank, if every packet lay at this share of the way through its cell. */
function ranking(cells: Cell[], share: number, { min, max }: Spread) {
  const placeOf = ({ low, high }: Cell): number => low * (1 - share) + high * share;
  // The cells of a single sketch are in order already.
  let inOrder = true;
  let last = -Infinity;
  for (const cell of cells) {
    inOrder &&= placeOf(cell) >= last;
    last = placeOf(cell);
  }
  const sorted = inOrder ? cells : cells.toSorted((a, b) => placeOf(a) - placeOf(b));
  return (rank: number): number => {
    let seen = 0;
    for (const cell of sorted) {
      if ((seen += cell.count) >= rank) return Math.min(max, Math.max(min, placeOf(cell)));
    }
    return max;
  };
}

/** `moved` says that the records' sketches were shifted onto their minima, as those of delay are. */
export function spreadFigures(spread: Spread | null, moved: boolean): SpreadFigures | null {
  if (!spread) return null;
  const { min, max, samples, unsketched } = spread;
  const sketched = cellsIn(spread.sketched, moved);
  const late = sketched.concat(cellsIn(spread.latest));
  const lowest = ranking(sketched.concat(cellsIn(spread.earliest)), 0, spread);
  const highest = ranking(late, 1, spread);
  const likely = ranking(late, 0.5, spread);
  const between = (first: number, second = first): [value: number, error: number] => {
    const mean = (at: (rank: number) => number): number =>
      first === second ? at(first) : (at(first) + at(second)) / 2;
    const value = Math.round(mean(likely)) + 0;
    return [value, Math.ceil(Math.max(value - mean(lowest), mean(highest) - value))];
  };
  const median = between(Math.ceil(samples / 2), Math.floor(samples / 2) + 1);
  const p95 = between(nearestRank(95, samples));
  const p99 = between(nearestRank(99, samples));
  const errorNs = { median: median[1], p95: p95[1], p99: p99[1] };
  return { min, median: median[0], p95: p95[0], p99: p99[0], max, errorNs, samples, unsketched };
}

/** The median and p95 of `spreadFigures`, in a fraction of its time: no errors, and no sorting. */
export function percentilesOf(spread: Spread): { median: number; p95: number } {
  const { min, max, samples, sketched, latest } = spread;
  const ranks = [Math.ceil(samples / 2), Math.floor(samples / 2) + 1, nearestRank(95, samples)];
  const [below = max, above = max, p95 = max] = middlesAt(
    [...sketched.sketches, ...latest.sketches],
    ranks,
  ).map((middle) => Math.min(max, Math.max(min, middle)));
  return { median: Math.round((below + above) / 2) + 0, p95: Math.round(p95) + 0 };
}

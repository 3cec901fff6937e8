import type { Envelope } from './envelope.js';

export interface Range {
  low: number;
  high: number;
}

/** Enough to narrow any range of skews down to a double's resolution. */
const ROUNDS = 100;
const MOST_BLOCKS = 256;

/** Where a concave function is highest. */
export function peakOf(height: (at: number) => number, { low, high }: Range): number {
  for (let round = 0; round < ROUNDS; round++) {
    const third = (high - low) / 3;
    if (height(low + third) < height(high - third)) low += third;
    else high -= third;
  }
  return (low + high) / 2;
}

/**
 * No packet arrives before it left. So the offset, drawn against time, runs below every forward
 * delay and above every negated backward delay. Skews are plain ratios here, not ppm.
 */
export class Corridor {
  readonly forward: Envelope;
  readonly backward: Envelope;

  constructor(forward: Envelope, backward: Envelope) {
    this.forward = forward;
    this.backward = backward;
  }

  /** The offsets at one time that a skew leaves possible. */
  offsets(skew: number, atNs: number): Range {
    return {
      low: skew * atNs - this.backward.floor(-skew),
      high: skew * atNs + this.forward.floor(skew),
    };
  }

  /** The least round trip, if the skew is the true one. It is concave in the skew. */
  width(skew: number): number {
    return this.forward.floor(skew) + this.backward.floor(-skew);
  }

  widestSkew(limit: number): number {
    return peakOf((skew) => this.width(skew), { low: -limit, high: limit });
  }

  /** The skews up to `limit` that leave at least this width, as `inside` does. */
  skewsLeaving(widthNs: number, inside: number, limit: number): Range {
    const edgeTowards = (outer: number): number => {
      let inner = inside;
      for (let round = 0; round < ROUNDS; round++) {
        const middle = (inner + outer) / 2;
        if (this.width(middle) >= widthNs) inner = middle;
        else outer = middle;
      }
      return outer;
    };
    return { low: edgeTowards(-limit), high: edgeTowards(limit) };
  }

  /**
   * The most by which one direction's floor rose for good just as the other's fell. A step of a
   * clock does that, and so does a queue or a detour that changes sides.
   */
  jumpNs(skew: number): number {
    const span = {
      low: Math.min(this.forward.firstNs, this.backward.firstNs),
      high: Math.max(this.forward.lastNs, this.backward.lastNs),
    };
    const forward = blockFloors(this.forward, skew, span);
    const backward = blockFloors(this.backward, -skew, span);
    let most = 0;
    // Up to two blocks between before and after are left out, since they hold some of each.
    for (let end = 1; end < MOST_BLOCKS; end++) {
      for (let resume = end; resume <= end + 2 && resume < MOST_BLOCKS; resume++) {
        const rise = ({ upTo, from }: Floors): number =>
          (from[resume] ?? NaN) - (upTo[end - 1] ?? NaN);
        const [there, back] = [rise(forward), rise(backward)];
        if (Number.isFinite(there + back) && there * back < 0) {
          most = Math.max(most, Math.min(Math.abs(there), Math.abs(back)));
        }
      }
    }
    return most;
  }
}

/** The lowest delay up to each block of time, and from each block on. */
interface Floors {
  upTo: Float64Array;
  from: Float64Array;
}

function runningLeast(values: Float64Array): Float64Array {
  let least = Infinity;
  return values.map((value) => (least = Math.min(least, value)));
}

function blockFloors({ series }: Envelope, slope: number, { low, high }: Range): Floors {
  const floors = new Float64Array(MOST_BLOCKS).fill(Infinity);
  const blocksPerNs = MOST_BLOCKS / (high - low + 1);
  for (let row = 0; row < series.timesNs.length; row++) {
    const timeNs = series.timesNs[row] ?? NaN;
    const block = Math.floor((timeNs - low) * blocksPerNs);
    const heightNs = (series.delaysNs[row] ?? NaN) - slope * timeNs;
    if (heightNs < (floors[block] ?? NaN)) floors[block] = heightNs;
  }
  return { upTo: runningLeast(floors), from: runningLeast(floors.reverse()).reverse() };
}

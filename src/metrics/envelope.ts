import { select } from './select.js';

/** One direction's delays against time, a row per packet that arrived. There is at least one. */
export interface DelaySeries {
  timesNs: Float64Array;
  delaysNs: Float64Array;
}

/** The lower convex hull of a series: all that decides which straight lines pass below it. */
export class Envelope {
  readonly series: DelaySeries;
  readonly firstNs: number;
  readonly lastNs: number;
  /** Rows of the series, in order of time. */
  readonly #corners: number[] = [];

  /** Takes linear time, except that rows which are out of order have to be sorted. */
  constructor(series: DelaySeries) {
    this.series = series;
    const stragglers: number[] = [];
    let latestNs = -Infinity;
    for (let row = 0; row < series.timesNs.length; row++) {
      if (this.#time(row) < latestNs) stragglers.push(row);
      else {
        latestNs = this.#time(row);
        this.#append(row);
      }
    }
    if (stragglers.length > 0) {
      const rows = stragglers.concat(this.#corners.splice(0));
      for (const row of rows.sort((a, b) => this.#time(a) - this.#time(b))) this.#append(row);
    }
    this.firstNs = this.#time(this.#corners[0]);
    this.lastNs = latestNs;
  }

  /** Where the highest line of this slope that passes below every delay stands at time zero. */
  floor(slope: number): number {
    const row = this.#corners[this.#firstEdge((edge) => this.#edgeSlope(edge) >= slope)];
    return this.#delay(row) - slope * this.#time(row);
  }

  /** The slope of the line below every delay that is highest halfway through; NaN if no time passed. */
  ownSlope(): number {
    const middleNs = (this.firstNs + this.lastNs) / 2;
    return this.#edgeSlope(
      this.#firstEdge((edge) => this.#time(this.#corners[edge + 1]) >= middleNs),
    );
  }

  /** Each delay's height above the floor of this slope, written to the front of `scratch`. */
  heights(slope: number, scratch: Float64Array): Float64Array {
    const floorNs = this.floor(slope);
    const heights = scratch.subarray(0, this.series.timesNs.length);
    for (let row = 0; row < heights.length; row++) {
      heights[row] = Math.max(0, this.#delay(row) - slope * this.#time(row) - floorNs);
    }
    return heights;
  }

  /** The height at `rank`, counted from 1 at the lowest, or the greatest if there are fewer. */
  heightAt(rank: number, slope: number, scratch: Float64Array): number {
    const heights = this.heights(slope, scratch);
    return select(heights, Math.min(Math.ceil(rank), heights.length) - 1);
  }

  #time(row = -1): number {
    return this.series.timesNs[row] ?? NaN;
  }

  #delay(row = -1): number {
    return this.series.delaysNs[row] ?? NaN;
  }

  #slope(from?: number, to?: number): number {
    return (this.#delay(to) - this.#delay(from)) / (this.#time(to) - this.#time(from));
  }

  #edgeSlope(edge: number): number {
    return this.#slope(this.#corners[edge], this.#corners[edge + 1]);
  }

  /** The first edge that passes a test which all later ones pass too, or else the last corner. */
  #firstEdge(passes: (edge: number) => boolean): number {
    let [low, high] = [0, this.#corners.length - 1];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (passes(middle)) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  #append(row: number): void {
    const corners = this.#corners;
    if (corners.length > 0 && this.#time(corners.at(-1)) === this.#time(row)) {
      if (this.#delay(corners.at(-1)) <= this.#delay(row)) return;
      corners.pop();
    }
    while (
      corners.length > 1 &&
      this.#edgeSlope(corners.length - 2) >= this.#slope(corners.at(-1), row)
    ) {
      corners.pop();
    }
    corners.push(row);
  }
}

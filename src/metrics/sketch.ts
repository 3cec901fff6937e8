/**
 * Counts of whole nanoseconds in cells that widen with their distance from `base`.
 *
 * A cell of level L is 2^L wide and starts at a multiple of its width. A value lies at the lowest
 * level that puts it fewer than 128 cells after the base's, so a cell's middle is off by at most
 * 1/126 of the distance. When the base falls, every cell lies whole in one new cell. That is why
 * merging adds no error, however often it is done, and gives the same bytes in any order.
 */
export interface Sketch {
  /** No value is below it. */
  readonly base: number;
  /**
   * The cells in use, rising. A byte holds the number of cells skipped (high nibble) and the count
   * less one (low nibble). A nibble of 15 is continued by a LEB128 number, the skip's first.
   */
  readonly cells: Uint8Array;
}

/** Both ends belong to the cell. */
export interface Cell {
  low: number;
  high: number;
  count: number;
}

/** A sketch holds values of up to this size, of either sign. */
export const MAX_VALUE = 2 ** 63;
/** How far a cell's middle can be from its values, as a share of their distance from the base. */
export const RELATIVE_ERROR = 1 / 126;

const LEVELS = 60;
const CELLS = 64 * (LEVELS + 1);
export const MAX_SKETCH_BYTES = 12 * CELLS;
const WIDTHS = Float64Array.from({ length: LEVELS }, (_, level) => 2 ** level);

// Working memory: `tally` is all zeros between calls, and the lists hold the sketch last unpacked.
const tally = new Float64Array(CELLS);
const indexes = new Uint16Array(CELLS);
const counts = new Float64Array(CELLS);
const packedMemory = new ArrayBuffer(MAX_SKETCH_BYTES);
const packed = new Uint8Array(packedMemory);
/** The highest cell of `tally` in use. */
const top = new Int32Array(1);

const levelOf = (index: number): number => (index < 128 ? 0 : (index >> 6) - 1);
const phaseOf = (base: number, width: number): number => base - Math.floor(base / width) * width;

/** How many cells of a level lie between the start of the base's and `offset` above the base. */
function stepOf(offset: number, base: number, level: number): number {
  const width = WIDTHS[level] ?? 1;
  return (offset + phaseOf(base, width)) / width;
}

function indexOf(offset: number, base: number): number {
  const bits = offset < 2 ** 32 ? 32 - Math.clz32(offset) : Math.floor(Math.log2(offset));
  for (let level = Math.max(0, bits - 7); level < LEVELS; level++) {
    const step = Math.floor(stepOf(offset, base, level));
    if (step < 128) return 64 * level + step;
  }
  throw new RangeError(`A sketch cannot hold a value ${offset} above its base.`);
}

function reach(index: number): void {
  top[0] = Math.max(top[0] ?? 0, index);
}

function add(index: number, count: number): void {
  tally[index] = (tally[index] ?? 0) + count;
  reach(index);
}

function putNumber(value: number, from: number): number {
  let at = from;
  let rest = value;
  for (; rest >= 128; rest = Math.floor(rest / 128)) packed[at++] = (rest & 127) | 128;
  packed[at++] = rest;
  return at;
}

function pack(base: number): Sketch {
  const last = top[0] ?? 0;
  top[0] = 0;
  // Cells are empty at random, so a branch on that would be mispredicted half the time.
  let length = 0;
  for (let index = 0; index <= last; index++) {
    indexes[length] = index;
    length += Number((tally[index] ?? 0) > 0);
  }
  let at = 0;
  for (let row = 0, next = 0; row < length; row++) {
    const index = indexes[row] ?? 0;
    const count = tally[index] ?? 0;
    const skip = index - next;
    next = index + 1;
    tally[index] = 0;
    packed[at++] = ((skip < 15 ? skip : 15) << 4) | (count < 16 ? count - 1 : 15);
    if (skip >= 15) at = putNumber(skip - 15, at);
    if (count < 16) continue;
    if (count < 144) packed[at++] = count - 16;
    else at = putNumber(Math.min(count, Number.MAX_SAFE_INTEGER) - 16, at);
  }
  const cells = Buffer.allocUnsafe(at);
  cells.set(new Uint8Array(packedMemory, 0, at));
  return { base, cells };
}

/** Fills the lists and gives their length, or -1 for bytes that are no sketch. */
function unpack(cells: Uint8Array): number {
  const end = cells.length;
  let length = 0;
  let index = -1;
  for (let at = 0; at < end;) {
    const head = cells[at++] ?? 0;
    index += (head >> 4) + 1;
    if (head >= 0xf0) {
      const byte = cells[at++] ?? 0;
      index += byte < 128 ? byte : (byte & 127) + ((cells[at++] ?? 0) << 7);
    }
    let count = (head & 15) + 1;
    if (count === 16) {
      let byte = cells[at++] ?? 0;
      count += byte & 127;
      for (let scale = 128; byte > 127; scale *= 128) {
        if (scale > 2 ** 49) return -1;
        byte = cells[at++] ?? 0;
        count += (byte & 127) * scale;
      }
    }
    if (index >= CELLS - 128 || at > end) return -1;
    indexes[length] = index;
    counts[length++] = count;
  }
  return length;
}

/** Adds the unpacked cells to the tally as they are. */
function addInPlace(length: number): void {
  for (let row = 0; row < length; row++) {
    const index = indexes[row] ?? 0;
    tally[index] = (tally[index] ?? 0) + (counts[row] ?? 0);
  }
  if (length > 0) reach(indexes[length - 1] ?? 0);
}

/** Adds the unpacked cells of a sketch on `from`, moved by `shift`, to a tally on `base`. */
function addMoved(length: number, from: number, shift: number, base: number, middle: boolean) {
  const lift = from + shift - base;
  let target = 0;
  for (let row = 0; row < length;) {
    const level = levelOf(indexes[row] ?? 0);
    const width = WIDTHS[level] ?? 1;
    // The lowest cell of a level may reach back into the level before. Its end never does.
    const within = middle ? Math.floor(width / 2) : width - 1;
    const start = lift - phaseOf(from, width) + within;
    const lowest = indexes[row] ?? 0;
    // While both levels stay the same, the cells' new places lie on a straight line.
    const offset = start + (lowest - 64 * level) * width;
    target = Math.max(target, level - 1);
    while (target < LEVELS - 1 && stepOf(offset, base, target) >= 128) target++;
    const ratio = width / (WIDTHS[target] ?? 1);
    const origin = stepOf(offset, base, target);
    const levelEnd = 64 * level + 128;
    let place = 0;
    do {
      const index = indexes[row] ?? 0;
      const step = (origin + (index - lowest) * ratio) | 0;
      if (index > lowest && (step > 127 || index >= levelEnd)) break;
      place = 64 * target + (step & 127);
      tally[place] = (tally[place] ?? 0) + (counts[row] ?? 0);
    } while (++row < length);
    reach(place);
  }
}

/** Of `values` less `origin`, on a base of 0. None is below `origin`, and none is NaN. */
export function sketchAbove(values: Float64Array, origin: number): Sketch {
  for (let row = 0; row < values.length; row++) {
    add(indexOf(Math.max(0, Math.round(values[row] ?? 0) - origin), 0), 1);
  }
  return pack(0);
}

/** Of whole values that each occur `count` times. None is below `base`. */
export function sketchOfCounts(base: number, rows: Iterable<readonly [number, number]>): Sketch {
  for (const [value, count] of rows) if (count > 0) add(indexOf(value - base, base), count);
  return pack(base);
}

export function mergeSketches(a: Sketch, b: Sketch): Sketch {
  const base = Math.min(a.base, b.base);
  for (const sketch of [a, b]) {
    const length = unpack(sketch.cells);
    if (sketch.base !== base) addMoved(length, sketch.base, 0, base, false);
    else addInPlace(length);
  }
  return pack(base);
}

/** Every value moved by `shift`. A cell moves as its middle, so this adds the error once more. */
export function shifted({ base, cells }: Sketch, shift: number): Sketch {
  addMoved(unpack(cells), base, shift, base + shift, true);
  return pack(base + shift);
}

/** Whether bytes from outside are a sketch on a base of 0, of `count` values from 0 to `max`. */
export function describes(cells: Uint8Array, count: number, max: number): boolean {
  const length = unpack(cells);
  let total = 0;
  for (let row = 0; row < length; row++) total += counts[row] ?? 0;
  if (length < 1 || total !== count) return false;
  return indexes[0] === 0 && indexes[length - 1] === indexOf(max, 0);
}

export function cellsOf({ base, cells }: Sketch): Cell[] {
  const found: Cell[] = [];
  for (let row = 0, length = unpack(cells); row < length; row++) {
    const index = indexes[row] ?? 0;
    const width = WIDTHS[levelOf(index)] ?? 1;
    const low = base + ((index - 64 * levelOf(index)) * width - phaseOf(base, width));
    found.push({ low, high: low + (width - 1), count: counts[row] ?? 0 });
  }
  return found;
}

// Working memory of `middlesAt`: the cells of each sketch in turn, and a running count of values.
let middles = new Float64Array(0);
let countsBefore = new Float64Array(0);

/** Puts a sketch's cells there from `from` on, and gives where they end. */
function listCells({ base, cells }: Sketch, from: number): number {
  const [places, sums] = [middles, countsBefore];
  const length = unpack(cells);
  let sum = sums[from] ?? 0;
  for (let row = 0; row < length;) {
    const level = levelOf(indexes[row] ?? 0);
    const width = WIDTHS[level] ?? 1;
    const phase = phaseOf(base, width);
    for (; row < length && (indexes[row] ?? 0) < 64 * level + 128; row++) {
      const low = base + (((indexes[row] ?? 0) - 64 * level) * width - phase);
      places[from + row] = low + (width - 1) / 2;
      sums[from + row + 1] = sum += counts[row] ?? 0;
    }
  }
  return from + length;
}

/** Bisects all the rising runs of cells at once. `bounds` are where they begin and end. */
function middleAt(rank: number, bounds: readonly number[]): number {
  const runs = bounds.slice(1).map((high, run) => {
    const first = bounds[run] ?? 0;
    return { first, low: first, high, cut: first };
  });
  for (let found = Infinity; ;) {
    let widest = runs[0];
    for (const run of runs)
      if (widest && run.high - run.low > widest.high - widest.low) widest = run;
    if (!widest || widest.low === widest.high) return found;
    const pivot = middles[(widest.low + widest.high) >> 1] ?? 0;
    let reached = 0;
    for (const run of runs) {
      run.cut = run.low;
      for (let end = run.high; run.cut < end;) {
        const half = (run.cut + end) >> 1;
        if ((middles[half] ?? 0) <= pivot) run.cut = half + 1;
        else end = half;
      }
      reached += (countsBefore[run.cut] ?? 0) - (countsBefore[run.first] ?? 0);
    }
    if (reached >= rank) found = pivot;
    for (const run of runs) {
      if (reached < rank) run.low = run.cut;
      else
        for (run.high = run.cut; run.high > run.low && middles[run.high - 1] === pivot;) run.high--;
    }
  }
}

/** The middle of the cell that holds each rank, among the values of all the sketches. */
export function middlesAt(sketches: readonly Sketch[], ranks: readonly number[]): number[] {
  const room = sketches.reduce((sum, { cells }) => sum + cells.length, 1);
  if (middles.length < room)
    [middles, countsBefore] = [new Float64Array(room), new Float64Array(room)];
  const bounds = [0];
  for (const sketch of sketches) bounds.push(listCells(sketch, bounds.at(-1) ?? 0));
  return ranks.map((rank) => middleAt(rank, bounds));
}

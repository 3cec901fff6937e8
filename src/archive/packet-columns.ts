import { bitLength, unreadable, type BitReader, type BitWriter } from './packet-bits.js';

// A column is written as what is left after a guess and the column's usual miss, its centre:
//   centre (0 and a Golomb code, or 1 and a double), order (6 bits), in runs (1 bit), symbols
// A symbol is a Golomb code of that order, and in runs is followed by 8 bits of repeats.
const NOT_A_NUMBER = 0;
/** A double follows. */
const VERBATIM = 1;
const FIRST_MISS = 2;

export const LONGEST_RUN = 256;
const LARGEST_MISS = 2 ** 49;
const SAMPLES = 63;

/** What a row is expected to hold. `before` is the column's last finite value, at first 0. */
export type Guess = (row: number, before: number) => number;

const folded = (miss: number): number => (miss < 0 ? -2 * miss - 1 : 2 * miss);
const unfolded = (code: number): number => (code % 2 === 1 ? -(code + 1) / 2 : code / 2);
const isSmall = (miss: number): boolean => Number.isInteger(miss) && Math.abs(miss) < LARGEST_MISS;

function sampleOf(values: Float64Array): Float64Array {
  const stride = Math.ceil(values.length / SAMPLES);
  return values.filter((value, row) => row % stride === 0 && Number.isFinite(value)).sort();
}

function bestOrder(symbols: Float64Array): { order: number; bits: number } {
  const sample = sampleOf(symbols);
  const usual = bitLength(sample[sample.length >> 1] ?? 0);
  let best = { order: 0, bits: Infinity };
  for (let order = Math.max(0, usual - 2); order <= Math.min(51, usual + 2); order++) {
    const lift = 2 ** order;
    const bits = sample.reduce((sum, each) => sum + 2 * bitLength(each + lift) - order - 1, 0);
    if (bits < best.bits) best = { order, bits };
  }
  return { order: best.order, bits: best.bits / sample.length };
}

export function writeColumn(writer: BitWriter, values: ArrayLike<number>, guess: Guess): void {
  const guesses = new Float64Array(values.length);
  const symbols = new Float64Array(values.length);
  for (let row = 0, before = 0; row < values.length; row++) {
    const value = values[row] ?? NaN;
    symbols[row] = value - (guesses[row] = guess(row, before));
    if (Number.isFinite(value)) before = value;
  }
  const misses = sampleOf(symbols);
  const centre = Math.round(misses[misses.length >> 1] ?? 0) + 0;
  let runs = 0;
  for (let row = 0; row < values.length; row++) {
    const value = values[row] ?? NaN;
    const expected = (guesses[row] ?? 0) + centre;
    const miss = value - expected;
    if (isSmall(miss) && Object.is(expected + (miss + 0), value)) {
      symbols[row] = FIRST_MISS + folded(miss);
    } else symbols[row] = Number.isNaN(value) ? NOT_A_NUMBER : VERBATIM;
    if (row === 0 || symbols[row] !== symbols[row - 1]) runs++;
  }
  const { order, bits } = bestOrder(symbols);
  const inRuns = runs * (bits + 8) < values.length * bits;

  writer.bits(isSmall(centre) ? 0 : 1, 1);
  if (isSmall(centre)) writer.golomb(folded(centre));
  else writer.double(centre);
  writer.bits(2 * order + Number(inRuns), 7);
  for (let row = 0; row < values.length;) {
    const symbol = symbols[row] ?? 0;
    let run = 1;
    writer.golomb(symbol, order);
    if (symbol === VERBATIM) writer.double(values[row] ?? NaN);
    else if (inRuns) {
      while (run < LONGEST_RUN && row + run < values.length && symbols[row + run] === symbol) run++;
      writer.bits(run - 1, 8);
    }
    row += run;
  }
}

export function readColumn(reader: BitReader, length: number, guess: Guess): Float64Array {
  const centre = reader.bits(1) === 0 ? unfolded(reader.golomb()) : reader.double();
  const order = reader.bits(6);
  const inRuns = reader.bits(1) === 1;
  const values = new Float64Array(length);
  for (let row = 0, before = 0; row < length;) {
    const symbol = reader.golomb(order);
    const end = row + 1 + (inRuns && symbol !== VERBATIM ? reader.bits(8) : 0);
    if (end > length) throw unreadable('a column is too long');
    for (; row < end; row++) {
      let value = symbol === VERBATIM ? reader.double() : NaN;
      if (symbol >= FIRST_MISS) value = guess(row, before) + centre + unfolded(symbol - FIRST_MISS);
      values[row] = value;
      if (Number.isFinite(value)) before = value;
    }
  }
  return values;
}

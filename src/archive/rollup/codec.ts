import { GaugeError } from '../../errors.js';
import { MAX_SKETCH_BYTES, MAX_VALUE } from '../../metrics/sketch.js';
import { MAX_GAUGES, type Gauge } from './gauges.js';
import { COUNTERS, type Rollup } from './rollup.js';
import { MAX_BANDS, NO_BANDS, type Bands, type Spread } from './spread.js';

// version, counters, three spreads, gauges. Counts are LEB128, and values little-endian doubles.
//   spread: samples (0: no more follows), unsketched, min, max, three bands
//   bands:  sketches (0: no more follows), scale, and for each: base, length, cells
//   gauges: their number, and for each: length, name in UTF-8, count, min, and past one: sum, max
const VERSION = 1;

const output = Buffer.alloc(9 * MAX_BANDS * (MAX_SKETCH_BYTES + 16) + 1024 * (MAX_GAUGES + 1));
let written = 0;

function putCount(count: number): void {
  let rest = count;
  for (; rest >= 128; rest = Math.floor(rest / 128)) output[written++] = (rest & 127) | 128;
  output[written++] = rest;
}

function putValue(value: number): void {
  written = output.writeDoubleLE(value, written);
}

function putSpread(spread: Spread | null): void {
  putCount(spread?.samples ?? 0);
  if (!spread) return;
  putCount(spread.unsketched);
  putValue(spread.min);
  putValue(spread.max);
  for (const { scale, sketches } of [spread.sketched, spread.earliest, spread.latest]) {
    putCount(sketches.length);
    if (sketches.length > 0) putCount(scale);
    for (const { base, cells } of sketches) {
      putValue(base);
      putCount(cells.length);
      output.set(cells, written);
      written += cells.length;
    }
  }
}

export function encodeRollup(rollup: Rollup): Uint8Array {
  written = 0;
  putCount(VERSION);
  for (const count of rollup.counters) putCount(count);
  putSpread(rollup.delay);
  putSpread(rollup.roundTrip);
  putSpread(rollup.queueing);
  putCount(rollup.gauges.length);
  for (const { name, count, min, sum, max } of rollup.gauges) {
    putCount(Buffer.byteLength(name));
    written += output.write(name, written);
    putCount(count);
    putValue(min);
    if (count === 1) continue;
    putValue(sum);
    putValue(max);
  }
  return Buffer.from(output.subarray(0, written));
}

function unreadable(why: string): GaugeError {
  return new GaugeError('bad-rollup', 'local', `A stored rollup cannot be read: ${why}.`);
}

class Reader {
  at = 0;

  constructor(private readonly bytes: Buffer) {}

  /** Gives where the bytes start. */
  private pass(length: number): number {
    if (this.at + length > this.bytes.length) throw unreadable('it ends early');
    return (this.at += length) - length;
  }

  count(max = 2 ** 84): number {
    for (let count = 0, scale = 1; count <= max && scale < 2 ** 84; scale *= 128) {
      const byte = this.bytes[this.pass(1)] ?? 0;
      count += (byte & 127) * scale;
      if (byte < 128 && count <= max) return count;
    }
    throw unreadable('a count is too large');
  }

  value(): number {
    return this.bytes.readDoubleLE(this.pass(8));
  }

  delay(): number {
    const ns = this.value();
    if (!Number.isInteger(ns) || Math.abs(ns) > MAX_VALUE) throw unreadable('a delay is damaged');
    return ns;
  }

  bands(): Bands {
    const length = this.count(MAX_BANDS);
    if (length === 0) return NO_BANDS;
    const scale = this.count(64);
    const sketches = [];
    while (sketches.length < length) {
      const base = this.delay();
      const from = this.pass(this.count(MAX_SKETCH_BYTES));
      sketches.push({ base, cells: this.bytes.subarray(from, this.at) });
    }
    return { scale, sketches };
  }

  spread(): Spread | null {
    const samples = this.count();
    if (samples === 0) return null;
    const [unsketched, min, max] = [this.count(), this.delay(), this.delay()];
    const [sketched, earliest, latest] = [this.bands(), this.bands(), this.bands()];
    return { min, max, samples, unsketched, sketched, earliest, latest };
  }

  gauge(): Gauge {
    const name = this.bytes.toString('utf8', this.pass(this.count(600)), this.at);
    const [count, min] = [this.count(), this.value()];
    if (count === 1) return { name, count, min, sum: min, max: min };
    return { name, count, min, sum: this.value(), max: this.value() };
  }
}

/** The rollup shares memory with `bytes`. */
export function decodeRollup(bytes: Uint8Array): Rollup {
  const reader = new Reader(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));
  const version = reader.count();
  if (version !== VERSION) throw unreadable(`its version is ${version}, so upgrade pathgauge`);
  const counters = COUNTERS.map(() => reader.count());
  const [delay, roundTrip, queueing] = [reader.spread(), reader.spread(), reader.spread()];
  const gauges = [];
  for (let left = reader.count(MAX_GAUGES); left > 0; left--) gauges.push(reader.gauge());
  if (reader.at < bytes.length) throw unreadable('bytes follow its end');
  return { counters, delay, roundTrip, queueing, gauges };
}

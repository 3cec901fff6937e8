import type { Point } from '../point.js';

// A page holds the points of one series for a few intervals in a row, oldest first. Each is:
//   its place in the page (a byte), the length of the rest (a byte), two bits of form for each
//   field (32 bits, little-endian, the first field lowest), and the values that the forms call for
const ZERO = 0;
const NULL = 1;
const LEB128 = 2;
const DOUBLE = 3;

/** Part of the stored layout, and in the order in which `StoredPoint` reads them. */
const FIELDS = [
  'measured',
  'failed',
  'sent',
  'lost',
  'droppedByHost',
  'duplicates',
  'reordered',
  'minNs',
  'medianNs',
  'p95Ns',
  'maxNs',
  'queueingP95Ns',
  'ipdvP95Ns',
  'throughputBps',
  'unsynchronized',
  'clockEvents',
] as const satisfies readonly (keyof Point)[];

const HEAD_BYTES = 6;
const output = Buffer.alloc(HEAD_BYTES + 8 * FIELDS.length);

/** It shares memory with the next. */
function encodePoint(place: number, point: Point): Buffer {
  let [forms, at] = [0, HEAD_BYTES];
  FIELDS.forEach((field, index) => {
    let value = point[field];
    if (value === null) forms |= NULL << (2 * index);
    else if (value < 0 || !Number.isSafeInteger(value)) {
      forms |= DOUBLE << (2 * index);
      at = output.writeDoubleLE(value, at);
    } else if (value > 0) {
      forms |= LEB128 << (2 * index);
      for (; value >= 128; value = Math.floor(value / 128)) output[at++] = (value & 127) | 128;
      output[at++] = value;
    }
  });
  output[0] = place;
  output[1] = at - 2;
  output.writeInt32LE(forms, 2);
  return output.subarray(0, at);
}

/** The page with `point` at its place, instead of any that was there. */
export function withPoint(page: Uint8Array, place: number, point: Point): Uint8Array {
  const after = (at: number): number => at + 2 + (page[at + 1] ?? 0);
  let from = 0;
  while ((page[from] ?? Infinity) < place) from = after(from);
  const to = page[from] === place ? after(from) : from;
  return Buffer.concat([page.subarray(0, from), encodePoint(place, point), page.subarray(to)]);
}

/** A class, so that a third of a million points are read without a closure for each. */
class PointReader {
  at = 0;
  forms = 0;

  constructor(private readonly page: Buffer) {}

  figure(): number | null {
    const form = this.forms & 3;
    this.forms >>= 2;
    if (form === ZERO) return 0;
    if (form === NULL) return null;
    if (form === DOUBLE) {
      this.at += 8;
      return this.at <= this.page.length ? this.page.readDoubleLE(this.at - 8) : null;
    }
    for (let value = 0, scale = 1; ; scale *= 128) {
      const byte = this.page[this.at++] ?? 0;
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
  }

  count(): number {
    return this.figure() ?? 0;
  }
}

/** A class, since a day's ranking takes a quarter longer with object literals. */
class StoredPoint implements Point {
  declare startMs: number;
  declare endMs: number;
  declare measured: number;
  declare failed: number;
  declare sent: number;
  declare lost: number;
  declare droppedByHost: number;
  declare duplicates: number;
  declare reordered: number;
  declare minNs: number | null;
  declare medianNs: number | null;
  declare p95Ns: number | null;
  declare maxNs: number | null;
  declare queueingP95Ns: number | null;
  declare ipdvP95Ns: number | null;
  declare throughputBps: number | null;
  declare unsynchronized: number;
  declare clockEvents: number;

  constructor(reader: PointReader, startMs: number, widthMs: number) {
    this.startMs = startMs;
    this.endMs = startMs + widthMs;
    this.measured = reader.count();
    this.failed = reader.count();
    this.sent = reader.count();
    this.lost = reader.count();
    this.droppedByHost = reader.count();
    this.duplicates = reader.count();
    this.reordered = reader.count();
    this.minNs = reader.figure();
    this.medianNs = reader.figure();
    this.p95Ns = reader.figure();
    this.maxNs = reader.figure();
    this.queueingP95Ns = reader.figure();
    this.ipdvP95Ns = reader.figure();
    this.throughputBps = reader.figure();
    this.unsynchronized = reader.count();
    this.clockEvents = reader.count();
  }
}

export function decodePage(bytes: Uint8Array, pageStartMs: number, widthMs: number): Point[] {
  const page = Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes);
  const reader = new PointReader(page);
  const points: Point[] = [];
  while (reader.at + HEAD_BYTES <= page.length) {
    const startMs = pageStartMs + (page[reader.at] ?? 0) * widthMs;
    const end = reader.at + 2 + (page[reader.at + 1] ?? 0);
    reader.forms = page.readInt32LE(reader.at + 2);
    reader.at += HEAD_BYTES;
    points.push(new StoredPoint(reader, startMs, widthMs));
    if (reader.at !== end) throw new SyntaxError('a digest has the wrong length');
  }
  if (reader.at !== page.length) throw new SyntaxError('a page of digests ends early');
  return points;
}

import { GaugeError } from '../errors.js';

export function unreadable(why: string): GaugeError {
  return new GaugeError('bad-packets', 'local', `Stored packets cannot be read: ${why}.`);
}

/** Of a whole number below 2^53. */
export function bitLength(value: number): number {
  return value < 2 ** 32 ? 32 - Math.clz32(value) : 64 - Math.clz32(value / 2 ** 32);
}

const POWERS = Float64Array.from({ length: 64 }, (_, bits) => 2 ** bits);
const power = (bits: number): number => POWERS[bits] ?? Infinity;
const word = new DataView(new ArrayBuffer(8));

/** The highest bit comes first. */
export class BitWriter {
  private bytes = new Uint8Array(8192);
  length = 0;

  bits(value: number, count: number): void {
    if (count > 24) {
      this.bits(Math.floor(value / 2 ** 24), count - 24);
      this.bits(value & 0xff_ffff, 24);
      return;
    }
    let at = Math.floor(this.length / 8);
    if (at + 4 > this.bytes.length) {
      const larger = new Uint8Array(2 * this.bytes.length);
      larger.set(this.bytes);
      this.bytes = larger;
    }
    for (let rest = value << (32 - count - (this.length & 7)); rest !== 0; rest <<= 8, at++) {
      this.bytes[at] = (this.bytes[at] ?? 0) | (rest >>> 24);
    }
    this.length += count;
  }

  /** Exponential Golomb code, for values below 2^52: short for those of about `order` bits. */
  golomb(value: number, order = 0): void {
    const lifted = value + power(order);
    this.bits(lifted, 2 * bitLength(lifted) - order - 1);
  }

  double(value: number): void {
    word.setFloat64(0, value);
    this.bits(word.getUint32(0), 32);
    this.bits(word.getUint32(4), 32);
  }

  /** Fills the last byte, and gives all so far. */
  aligned(): Uint8Array {
    this.length += -this.length & 7;
    return this.bytes.subarray(0, this.length / 8);
  }
}

export class BitReader {
  private at = 0;

  constructor(private readonly bytes: Uint8Array) {}

  bits(count: number): number {
    if (this.at + count > 8 * this.bytes.length) throw unreadable('they end early');
    let value = 0;
    for (let left = count; left > 0;) {
      const free = 8 - (this.at & 7);
      const taken = Math.min(free, left);
      const byte = this.bytes[Math.floor(this.at / 8)] ?? 0;
      value = value * (1 << taken) + ((byte >> (free - taken)) & ((1 << taken) - 1));
      this.at += taken;
      left -= taken;
    }
    return value;
  }

  golomb(order = 0): number {
    let length = order;
    while (length <= 52 && this.bits(1) === 0) length++;
    if (length > 52) throw unreadable('a number is too large');
    return power(length) - power(order) + this.bits(length);
  }

  double(): number {
    word.setUint32(0, this.bits(32));
    word.setUint32(4, this.bits(32));
    return word.getFloat64(0);
  }

  /** Passes the rest of this byte, and gives whether another follows. */
  more(): boolean {
    this.at += -this.at & 7;
    return this.at < 8 * this.bytes.length;
  }
}

import { createCipheriv, type Cipher } from 'node:crypto';
import { multiplyHigh, ONE } from './fixed-point.js';

const LN2 = 0xb17217f8;
/** Q[2] to Q[11] of RFC 4656 §5.2: the partial sums of (ln 2)^i / i!, as 32-bit fractions. */
const THRESHOLDS = Uint32Array.of(
  0xeef193f7,
  0xfd271862,
  0xff9d6dd0,
  0xfff4cfd0,
  0xfffee819,
  0xffffe7ff,
  0xfffffe2b,
  0xffffffe0,
  0xfffffffe,
  0xffffffff,
);

const BLOCK_BYTES = 16;
/** Enough for about 600 deviates. */
const BATCH_BYTES = 256 * BLOCK_BYTES;
/** Shared by all generators: each rewrites it just before encrypting it. */
const counters = new DataView(new ArrayBuffer(BATCH_BYTES));

/** RFC 4656 §5: exponential deviates of mean 1, the same at both ends of the session `sid`. */
export class ExponentialDeviates {
  private readonly cipher: Cipher;
  private batch: DataView = counters;
  private position = BATCH_BYTES;
  private counter = 0;

  constructor(sid: Uint8Array) {
    this.cipher = createCipheriv('aes-128-ecb', sid, null).setAutoPadding(false);
  }

  /** The bits of the next deviate in 32.32 fixed point. It is below 23, so a double holds them. */
  next(): number {
    const bits = this.uniform();
    const ones = Math.clz32(~bits);
    const rest = ones < 31 ? (bits << (ones + 1)) >>> 0 : 0;
    if (rest < LN2) return ones * LN2 + rest;

    let least = Math.min(this.uniform(), this.uniform());
    for (let k = 0; rest >= (THRESHOLDS[k] ?? ONE); k++) least = Math.min(least, this.uniform());
    return ones * LN2 + multiplyHigh(least, LN2);
  }

  private uniform(): number {
    if (this.position === BATCH_BYTES) this.refill();
    const value = this.batch.getUint32(this.position);
    this.position += 4;
    return value;
  }

  /** The counter counts 32-bit values, four to a block, so AES's own counter mode does not fit. */
  private refill(): void {
    for (let at = 0; at < BATCH_BYTES; at += BLOCK_BYTES, this.counter += 4) {
      counters.setUint32(at + 8, Math.floor(this.counter / ONE));
      counters.setUint32(at + 12, this.counter >>> 0);
    }
    const bytes = this.cipher.update(counters);
    this.batch = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.position = 0;
  }
}

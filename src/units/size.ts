import { quote, usageError } from '../errors.js';
import { cleanQuantity, formatScaled, splitQuantity, type Scale } from './number.js';

const SCALE: Scale = [
  ['B', 1],
  ['kB', 1e3],
  ['MB', 1e6],
  ['GB', 1e9],
  ['TB', 1e12],
];

/** Reads `1472`, `64k` or `4 MiB` as bytes. `k` is 1000 and `Ki` is 1024. */
export function parseSize(text: string): number {
  const quantity = splitQuantity(cleanQuantity(text, 'a size'));
  const match = quantity && /^(?:([kmgt])(i)?)?(?:b|bytes?)?$/i.exec(quantity.unit);
  if (!quantity || !match) {
    throw usageError(`${quote(text)} is not a size. Give bytes, as in 1472, 64kB or 4MiB.`);
  }
  const [, prefix, binary] = match;
  if (!prefix) {
    if (Number.isInteger(quantity.amount)) return quantity.amount;
    throw usageError(`${quote(text)} is not a whole number of bytes.`);
  }
  const power = 'kmgt'.indexOf(prefix.toLowerCase()) + 1;
  return Math.round(quantity.amount * (binary ? 1024 : 1000) ** power);
}

/** Exact below 100,000 bytes, since a packet's size must not be rounded. */
export function formatSize(bytes: number): string {
  return Math.abs(bytes) < 100_000 ? `${Math.round(bytes)} B` : formatScaled(bytes, SCALE);
}

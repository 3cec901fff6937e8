import { quote, usageError } from '../errors.js';
import { cleanQuantity, formatScaled, splitQuantity, type Scale } from './number.js';

const SCALE: Scale = [
  ['bit/s', 1],
  ['kbit/s', 1e3],
  ['Mbit/s', 1e6],
  ['Gbit/s', 1e9],
  ['Tbit/s', 1e12],
];

/** Reads `200M`, `1.5 Gbit/s` or `200mbps` as whole bits per second. Prefixes are decimal. */
export function parseRate(text: string): number {
  const quantity = splitQuantity(cleanQuantity(text, 'a rate'));
  const match =
    quantity && /^(?:([kmgt])(i)?)?(?:(bits?|bytes?|b)(?:\/s|\/sec|ps)?)?$/i.exec(quantity.unit);
  if (!quantity || !match) {
    throw usageError(
      `${quote(text)} is not a rate. Give bits per second, as in 200M or 1.5Gbit/s.`,
    );
  }
  const [, prefix, binary, noun = ''] = match;
  const power = prefix ? 'kmgt'.indexOf(prefix.toLowerCase()) + 1 : 0;
  const rate = quantity.amount * (binary ? 1024 : 1000) ** power;
  if (noun === 'B' || /^byte/i.test(noun)) {
    throw usageError(
      `${quote(text)} reads as bytes per second, and rates are in bits. ` +
        `Write ${formatRate(rate * 8).replace(' ', '')} if you meant bytes.`,
    );
  }
  if (binary) {
    throw usageError(
      `${quote(text)} has a binary prefix. Rates take k, M, G or T, powers of 1000.`,
    );
  }
  if (rate > 0 && rate < 1)
    throw usageError(`${quote(text)} is less than 1 bit/s. Is a prefix missing?`);
  return Math.round(rate);
}

export function formatRate(bitsPerSecond: number): string {
  return formatScaled(bitsPerSecond, SCALE);
}

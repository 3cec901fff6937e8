import { quote, usageError } from '../errors.js';

const LONGEST_QUANTITY = 64;

/** Source of a pattern for a decimal number without sign or exponent. */
export const NUMBER = String.raw`(?:\d+(?:\.\d*)?|\.\d+)`;

/** Trims a typed quantity, and refuses the slips that are the same for every unit. */
export function cleanQuantity(text: string, noun: string): string {
  const trimmed = text.trim();
  if (trimmed.length > LONGEST_QUANTITY) {
    throw usageError(
      `${quote(text)} is too long for ${noun}: ${LONGEST_QUANTITY} characters at most.`,
    );
  }
  if (/\d,\d/.test(trimmed)) {
    throw usageError(
      `${quote(text)} has a comma. Write a decimal point, as in 1.5, and no thousands separator.`,
    );
  }
  if (/^-[\d.]/.test(trimmed))
    throw usageError(`${quote(text)} is negative, and ${noun} cannot be.`);
  return trimmed;
}

/** Splits `1.5 GiB` into its number and whatever follows. */
export function splitQuantity(text: string): { amount: number; unit: string } | undefined {
  const [, amount, unit] = new RegExp(String.raw`^(${NUMBER})\s*(\D*)$`).exec(text) ?? [];
  return unit === undefined ? undefined : { amount: Number(amount), unit };
}

/** Units with their sizes, smallest first. */
export type Scale = readonly [Step, ...Step[]];
type Step = readonly [name: string, size: number];

/** Three significant digits in the largest unit that fits, without trailing zeros. */
export function formatScaled(value: number, scale: Scale): string {
  const magnitude = Math.abs(value);
  const rounded = (size: number) => Number((magnitude / size).toPrecision(3));
  let [name, size] = scale[0];
  for (const step of scale.slice(1)) {
    // Compared after rounding, or 999.7 µs would show as 1000 µs.
    if (rounded(size) < step[1] / size) break;
    [name, size] = step;
  }
  // 59.96 s rounds to 60 s, which is a whole minute and not 0.999 of one.
  const amount = size === scale[0][1] ? rounded(size) : Math.max(1, rounded(size));
  return `${value < 0 ? '-' : ''}${amount} ${name}`;
}

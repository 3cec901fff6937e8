import { quote, usageError } from '../errors.js';

/** Code points from RFC 2474 (cs), 2597 (af), 3246 (ef), 5865 (va) and 8622 (le). */
const NAMED = new Map<string, number>([
  ...[0, 1, 2, 3, 4, 5, 6, 7].map((rank) => [`cs${rank}`, rank * 8] as const),
  ...[1, 2, 3, 4].flatMap((rank) =>
    [1, 2, 3].map((drop) => [`af${rank}${drop}`, rank * 8 + drop * 2] as const),
  ),
  ['ef', 46],
  ['va', 44],
  ['le', 1],
  ['be', 0],
  ['default', 0],
]);

/** Reads a code point's name, or its number in decimal or hexadecimal. */
export function parseDscp(text: string): number {
  const typed = text.trim().toLowerCase();
  const value = /^(\d+|0x[\da-f]+)$/.test(typed) ? Number(typed) : NAMED.get(typed);
  if (value !== undefined && value <= 63) return value;
  const hint =
    value !== undefined && value <= 255 ? ` As a TOS byte it means DSCP ${value >> 2}.` : '';
  throw usageError(
    `${quote(text)} is not a DSCP. Give 0 to 63, or a name such as ef, af41 or cs1.${hint}`,
  );
}

/** `46 (ef)`, or the bare number where it has no name. */
export function formatDscp(value: number): string {
  const name = value === 0 ? undefined : [...NAMED].find(([, named]) => named === value)?.[0];
  return name ? `${value} (${name})` : String(value);
}

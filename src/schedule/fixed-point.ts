/** One, in 32.32 fixed point. */
export const ONE = 2 ** 32;

/** The upper 32 bits of a product of two unsigned 32-bit numbers, which a double cannot hold whole. */
export function multiplyHigh(a: number, b: number): number {
  return Math.floor(((a >>> 16) * b + Math.floor(((a & 0xffff) * b) / 65_536)) / 65_536);
}

/** The 32.32 wait nearest to a whole number of nanoseconds. */
export function nsToWait(ns: number): bigint {
  return ((BigInt(ns) << 32n) + 500_000_000n) / 1_000_000_000n;
}

/** Rounds down, as a schedule's offsets do. */
export function waitToNs(wait: bigint): number {
  return Number((wait * 1_000_000_000n) >> 32n);
}

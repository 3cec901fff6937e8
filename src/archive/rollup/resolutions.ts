/** The length of each rollup in milliseconds. They start at multiples of it since 1970, in UTC. */
export const RESOLUTIONS = {
  '5m': 300_000,
  '15m': 900_000,
  '1h': 3_600_000,
  '1d': 86_400_000,
} as const;

export type Resolution = keyof typeof RESOLUTIONS;

/** From the finest to the coarsest. */
export const RESOLUTION_NAMES = Object.keys(RESOLUTIONS) as Resolution[];

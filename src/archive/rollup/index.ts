export { decodeRollup, encodeRollup } from './codec.js';
export { RESOLUTION_NAMES, RESOLUTIONS, type Resolution } from './resolutions.js';
export { figuresOf, merge, rollupOf, type Rollup, type RollupFigures } from './rollup.js';
export type { SpreadFigures } from './spread.js';

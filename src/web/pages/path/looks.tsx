import type { Series } from '../../api/types.js';
import { arrowOf, type Ends } from './lines.js';

const COLOURS = 6;
const DASHES = [[], [7, 3], [2, 3], [9, 3, 2, 3], [13, 5]];
/** SVG paths about the origin, for the legend and the canvas alike. */
const SYMBOLS = [
  'M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0',
  'M-3.6-3.6h7.2v7.2h-7.2z',
  'M0-5L5 4H-5z',
  'M0-5L5 0L0 5L-5 0z',
  'M0 5L5-4H-5z',
  'M-1.6-5h3.2v3.4H5v3.2H1.6V5h-3.2V1.6H-5v-3.2h3.4z',
  'M-4.5-4.5h9L-4.5 4.5h9z',
];

/** The lists differ in length, so that no two of the first 210 looks are the same. */
export const styleOf = (look: number) => ({
  token: `--series-${(look % COLOURS) + 1}`,
  dashes: DASHES[look % DASHES.length] ?? [],
  symbol: SYMBOLS[look % SYMBOLS.length] ?? '',
});

export function Swatch({ look }: { look: number }) {
  const { token, dashes, symbol } = styleOf(look);
  return (
    <svg
      class="swatch"
      viewBox="-17 -6 34 12"
      style={{ color: `var(${token})` }}
      aria-hidden="true"
    >
      <path d="M-17 0h34" stroke="currentColor" stroke-width="2" stroke-dasharray={dashes.join()} />
      <path d={symbol} fill="currentColor" />
    </svg>
  );
}

export function Way({ of }: { of: Ends | Series }) {
  return (
    <span class="name">
      <bdi>{of.source}</bdi> {'test' in of ? arrowOf(of) : '→'} <bdi>{of.destination}</bdi>
    </span>
  );
}

import type { ComponentChildren } from 'preact';
import { count } from './format.js';

/** Each tone is a class of theme.css. Its glyph tells it apart where colour does not. */
export const GLYPHS = {
  excellent: '●',
  fair: '◆',
  poor: '▲',
  bad: '✕',
  unknown: '?',
  planned: '■',
} as const;

export type Tone = keyof typeof GLYPHS;

export function Glyph({ tone }: { tone: Tone }) {
  return (
    <span class="glyph" aria-hidden="true">
      {GLYPHS[tone]}
    </span>
  );
}

export function Badge({ tone, children }: { tone: Tone; children?: ComponentChildren }) {
  return (
    <span class={`badge ${tone}`}>
      <Glyph tone={tone} />
      {children ?? tone}
    </span>
  );
}

export interface Tally {
  tone: Tone;
  label: string;
  amount: number;
}

/** The counts at the top of a page, which double as its legend. */
export function Tiles({ tallies }: { tallies: readonly Tally[] }) {
  return (
    <ul class="tiles">
      {tallies.map(({ tone, label, amount }) => (
        <li key={label} class={`panel tile ${tone}${amount > 0 ? ' some' : ''}`}>
          <Glyph tone={tone} />
          <b>{count(amount)}</b> <span>{label}</span>
        </li>
      ))}
    </ul>
  );
}

/** One bar, divided by amount. A tiny share keeps room for its glyph. */
export function Shares(props: { tallies: readonly Tally[]; format?: (amount: number) => string }) {
  const { tallies, format = count } = props;
  const present = tallies.filter(({ amount }) => amount > 0);
  const total = present.reduce((sum, { amount }) => sum + amount, 0);
  const text = present.map(({ label, amount }) => `${label}: ${format(amount)}`).join(', ');
  return (
    <div class="shares" role="img" aria-label={text} title={text}>
      {present.map(({ tone, label, amount }) => (
        <span key={label} class={tone} style={{ flexGrow: (1000 * amount) / total }}>
          {GLYPHS[tone]}
        </span>
      ))}
    </div>
  );
}

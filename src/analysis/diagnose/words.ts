import { counted, formatPercent } from '../../outputs/text-parts.js';
import { formatDuration } from '../../units/duration.js';
import { formatRate } from '../../units/rate.js';
import type { Change } from '../change/changes.js';
import type { Link, Suspect } from './finding.js';

const MOST_LISTED = 4;

export function figureText(value: number, unit: Change['unit']): string {
  if (unit === 'ratio') return formatPercent(value, 1);
  return unit === 'ns' ? formatDuration(value) : formatRate(value);
}

/** In UTC, with seconds only where the data has them, and without the day if `besideMs` has it. */
export function timeText(ms: number, precisionMs: number, besideMs?: number): string {
  const [day, clock = ''] = new Date(ms).toISOString().split('T');
  const time = clock.slice(0, precisionMs < 60_000 ? 8 : 5);
  const sameDay = besideMs !== undefined && new Date(besideMs).toISOString().startsWith(day ?? '');
  return sameDay ? time : `${day ?? ''} ${time} UTC`;
}

export function listText(items: readonly string[], word: 'and' | 'or'): string {
  const rest = items.length - MOST_LISTED;
  const shown = rest > 1 ? [...items.slice(0, MOST_LISTED), counted(rest, 'other')] : items;
  return [shown.slice(0, -1).join(', '), shown.at(-1)].filter(Boolean).join(` ${word} `);
}

export const linkText = ({ from, to }: Link): string => `${from ?? '…'} → ${to ?? '*'}`;

export function suspectsText(suspects: readonly Suspect[]): string {
  const each = suspects.map(({ links }) => {
    const ends = links.map(({ from, to }) => to ?? `an unknown hop${from ? ` after ${from}` : ''}`);
    const names = listText([...new Set(ends)], 'or');
    return `${links.length === 1 ? 'the link' : 'one of the links'} into ${names}`;
  });
  return listText(each, 'and');
}

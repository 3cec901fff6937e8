import { pagedTable } from '../../archive/query/table.js';
import { printableLine } from '../../outputs/printable.js';
import { formatDuration } from '../../units/duration.js';
import { formatRate } from '../../units/rate.js';
import { formatSize } from '../../units/size.js';
import { ageText, BOUND_SIGNS, csvOf } from '../forecast/report.js';
import type { Cost } from './cost.js';

const timeText = (seconds: number): string => formatDuration(seconds * 1e9);

function rangeText({ lowSeconds, highSeconds }: Cost): string | undefined {
  if (lowSeconds === null) return undefined;
  const low = timeText(lowSeconds);
  if (highSeconds === null) return `${low} or more`;
  return low === timeText(highSeconds) ? undefined : `${low} to ${timeText(highSeconds)}`;
}

export function costsText(costs: readonly Cost[]): string {
  const [first] = costs;
  if (!first) return '';
  const shown = (value: number | null, show: (value: number) => string): string | undefined =>
    value === null ? undefined : show(value);
  const table = pagedTable<Cost>([
    { title: 'source', cell: ({ source }) => source },
    {
      title: 'time',
      figure: true,
      cell: ({ seconds, bound, status }) =>
        seconds === null ? status : `${bound ? BOUND_SIGNS[bound] : ''}${timeText(seconds)}`,
    },
    { title: 'range', figure: true, cell: rangeText },
    { title: 'rate', figure: true, cell: ({ rateBps }) => shown(rateBps, formatRate) },
    { title: 'round trip', figure: true, cell: (row) => shown(row.roundTripNs, formatDuration) },
    { title: 'data', cell: ({ kind }) => kind ?? undefined },
    { title: 'samples', figure: true, cell: ({ samples }) => shown(samples || null, String) },
    { title: 'age', figure: true, cell: ageText },
    { title: 'notes', cell: ({ notes }) => notes.join('; ') },
  ]);
  return `${formatSize(first.bytes)} to ${printableLine(first.destination)}\n${table(costs).join('')}`;
}

export const costsCsv = csvOf<Cost>([
  'source',
  'destination',
  'bytes',
  'status',
  'seconds',
  'bound',
  'lowSeconds',
  'highSeconds',
  'rateBps',
  'errorBps',
  'kind',
  'task',
  'samples',
  'ageMs',
  'predictor',
  'roundTripNs',
  'roundTripAgeMs',
]);

import { pagedTable } from '../../archive/query/table.js';
import { csvLine } from '../../outputs/csv.js';
import { formatPercent } from '../../outputs/text-parts.js';
import { formatDuration } from '../../units/duration.js';
import { formatRate } from '../../units/rate.js';
import type { Forecast } from './forecast.js';

type Cell = string | number | null;
type CellName<Row> = { [Name in keyof Row]: Row[Name] extends Cell ? Name : never }[keyof Row];

export const BOUND_SIGNS = { 'at-least': '≥ ', 'at-most': '≤ ' };

const SHOW: Record<Forecast['unit'], (value: number) => string> = {
  'bit/s': formatRate,
  ns: formatDuration,
  '%': (percent) => formatPercent(percent, 100),
};

export const ageText = ({ ageMs }: { ageMs: number | null }): string | undefined =>
  ageMs === null ? undefined : formatDuration(ageMs * 1e6);

/** The fields named, and then the notes. */
export function csvOf<Row extends { notes: string[] }>(
  fields: readonly (CellName<Row> & string)[],
) {
  return (rows: readonly Row[]): string =>
    [
      [...fields, 'notes'],
      ...rows.map((row) => [...fields.map((field) => row[field] as Cell), row.notes.join('; ')]),
    ]
      .map(csvLine)
      .join('');
}

export function forecastsText(forecasts: readonly Forecast[]): string {
  const table = pagedTable<Forecast>([
    { title: 'path', cell: ({ source, destination }) => `${source} → ${destination}` },
    { title: 'task', cell: ({ task }) => task ?? undefined },
    { title: 'test', cell: ({ test, kind }) => kind ?? test },
    { title: 'figure', cell: ({ figure }) => figure },
    {
      title: 'forecast',
      figure: true,
      cell: ({ value, unit, bound }) =>
        value === null ? 'unknown' : `${bound ? BOUND_SIGNS[bound] : ''}${SHOW[unit](value)}`,
    },
    {
      title: 'error',
      figure: true,
      cell: ({ error, unit }) => (error === null ? undefined : `±${SHOW[unit](error)}`),
    },
    { title: 'predictor', cell: ({ predictor }) => predictor ?? undefined },
    { title: 'samples', figure: true, cell: ({ samples }) => String(samples) },
    { title: 'age', figure: true, cell: ageText },
    { title: 'notes', cell: ({ notes }) => notes.join('; ') },
  ]);
  return table(forecasts).join('');
}

export const forecastsCsv = csvOf<Forecast>([
  'source',
  'destination',
  'test',
  'task',
  'figure',
  'unit',
  'status',
  'kind',
  'bound',
  'forMs',
  'value',
  'predictor',
  'error',
  'rmsError',
  'overallError',
  'judged',
  'samples',
  'resolution',
  'spacingMs',
  'ageMs',
]);

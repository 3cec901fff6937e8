import { counted, formatCount, formatPercent, SPREAD_FIELDS } from '../../outputs/text-parts.js';
import type { Distribution, ResultRecord } from '../../record/record.js';
import { formatDuration } from '../../units/duration.js';
import { formatRate } from '../../units/rate.js';
import { formatSize } from '../../units/size.js';
import { gaugesOf } from '../rollup/gauges.js';
import type { RollupRow } from './rollup-rows.js';
import type { TableColumn } from './table.js';

type Row = ResultRecord | RollupRow;

const MOST_NOTED_FIGURES = 6;
/** What a table has a column for, or can do without. */
const UNNOTED =
  /^(turn\.events|clock|cpu|throughput|hopCount|ipdvNs|lossBursts|echoNs|forward|backward|host\.(?!load\.one|memory\.av))/;

const spreadOf = (row: Row): Distribution | null | undefined => row.delayNs ?? row.roundTripNs;
const nameOf = (end: Row['source']): string => (typeof end === 'string' ? end : end.name);
const shown = (value: number | null | undefined, show: (value: number) => string) =>
  value === null || value === undefined ? undefined : show(value);

function figureNotes(figures: readonly (readonly [name: string, value: number])[]): string[] {
  const notes = figures
    .filter(([name]) => !UNNOTED.test(name))
    .map(([name, value]) => {
      const label = name.replace(/^(figures|host|turn)\./, '');
      if (name.endsWith('Ns')) return `${label.slice(0, -2)} ${formatDuration(value)}`;
      if (name.endsWith('Bps')) return `${label.slice(0, -3)} ${formatRate(value)}`;
      return `${label} ${Number(value.toFixed(Math.abs(value) < 1 ? 6 : 2))}`;
    });
  return notes.length > MOST_NOTED_FIGURES ? [...notes.slice(0, MOST_NOTED_FIGURES), '…'] : notes;
}

const HEADING: readonly TableColumn<Row>[] = [
  { title: 'start', cell: ({ start }) => `${start.slice(0, 19)}Z` },
  { title: 'from', cell: ({ source }) => nameOf(source) },
  { title: 'to', cell: ({ destination }) => nameOf(destination) },
  { title: 'test', cell: ({ test }) => test },
  { title: 'task', cell: ({ task }) => task ?? undefined },
];

const FIGURES: readonly TableColumn<Row>[] = [
  { title: 'sent', cell: ({ packets }: Row) => shown(packets?.sent, formatCount) },
  {
    title: 'loss',
    cell: ({ packets }: Row) =>
      packets?.sent ? formatPercent(packets.lost, packets.sent) : undefined,
  },
  ...SPREAD_FIELDS.map((field) => ({
    title: field,
    cell: (row: Row) => shown(spreadOf(row)?.[field], formatDuration),
  })),
  { title: 'queueing p95', cell: (row: Row) => shown(row.queueingNs?.p95, formatDuration) },
].map((column) => ({ ...column, figure: true }));

function recordNotes(record: ResultRecord): string {
  const { error, warnings = [], port, route, turn, transfer } = record;
  const figures = gaugesOf(record).filter(({ name }) => !/^(port\.open|route)/.test(name));
  return [
    turn && [turn.event, turn.member].join(' ').trim(),
    turn && `generation ${turn.generation}`,
    transfer && formatSize(transfer.bytes),
    transfer?.streams && counted(transfer.streams, 'stream'),
    error?.code,
    port?.state,
    route?.reason,
    ...figureNotes(figures.map(({ name, min }) => [name, min])),
    ...warnings.map(({ code }) => code),
  ]
    .filter(Boolean)
    .join(', ');
}

function rollupNotes(row: RollupRow): string {
  const { partial, failed, deferred } = row.records;
  const { unsynchronized, stepped, leapSecond, offset } = row.clock;
  const spreads = [row.delayNs, row.roundTripNs, row.queueingNs];
  const events = (event: string): number => row.figures[`turn.events.${event}`]?.count ?? 0;
  const counts = Object.entries({
    taken: events('turn'),
    'passed over': events('passed-over'),
    regenerated: events('regenerated'),
    partial,
    failed,
    deferred,
    unsynchronized,
    'with a clock step': stepped,
    'with a leap second': leapSecond,
    'with a clock offset': offset,
    'without a sketch': Math.max(...spreads.map((spread) => spread?.unsketched ?? 0)),
  });
  return [
    ...counts.filter(([, count]) => count > 0).map(([what, count]) => `${count} ${what}`),
    ...figureNotes(Object.entries(row.figures).map(([name, { mean }]) => [name, mean])),
  ].join(', ');
}

export const RECORD_TABLE: readonly TableColumn<ResultRecord>[] = [
  ...HEADING,
  { title: 'status', cell: ({ status }) => status },
  ...FIGURES,
  { title: 'rate', figure: true, cell: (row) => shown(row.throughput?.receiveBps, formatRate) },
  { title: 'notes', cell: recordNotes },
];

export const ROLLUP_TABLE: readonly TableColumn<RollupRow>[] = [
  ...HEADING,
  { title: 'records', figure: true, cell: ({ records }) => formatCount(records.total) },
  ...FIGURES,
  {
    title: 'error',
    figure: true,
    cell({ delayNs, roundTripNs }) {
      const errors = (delayNs ?? roundTripNs)?.errorNs;
      return errors && `± ${formatDuration(Math.max(errors.median, errors.p95, errors.p99))}`;
    },
  },
  {
    title: 'mean rate',
    figure: true,
    cell: ({ figures }) => shown(figures['throughput.receiveBps']?.mean, formatRate),
  },
  { title: 'notes', cell: rollupNotes },
];

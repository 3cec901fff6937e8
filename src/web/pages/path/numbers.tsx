import { csvLine } from '../../../outputs/csv.js';
import type { Point } from '../../api/types.js';
import { count, duration, percent, rate, timeOf } from '../parts/format.js';
import { Panel } from '../parts/layout.js';
import { Table, type Column } from '../parts/table.js';
import { lossOf } from './figures.js';
import { kindOf, type Line, type Packet } from './lines.js';
import { Way } from './looks.js';
import { exactTime } from './readout.js';

type Row<T> = T & Pick<Line, 'series'>;

const SERIES: Column<Row<unknown>>[] = [
  { title: 'Direction', kind: 'name', cell: ({ series }) => <Way of={series} /> },
  { title: 'Test', cell: ({ series }) => kindOf(series) },
];

const FIGURES: Record<string, (point: Point) => string> = {
  Minimum: ({ minNs }) => duration(minNs),
  Median: ({ medianNs }) => duration(medianNs),
  p95: ({ p95Ns }) => duration(p95Ns),
  Sent: ({ sent }) => count(sent || null),
  Loss: (point) => percent(lossOf(point)),
  IPDV: ({ ipdvP95Ns }) => duration(ipdvP95Ns),
  Throughput: ({ throughputBps }) => rate(throughputBps),
  'Failed tests': ({ failed }) => count(failed),
};

const POINT_COLUMNS: Column<Row<Point>>[] = [
  { title: 'Start (UTC)', kind: 'tight', cell: ({ startMs }) => timeOf(startMs) },
  ...SERIES,
  ...Object.entries(FIGURES).map(([title, cell]) => ({ title, kind: 'number' as const, cell })),
];

const PACKET_COLUMNS: Column<Row<Packet>>[] = [
  { title: 'Sent (UTC)', kind: 'tight', cell: ({ sentMs }) => exactTime(sentMs) },
  ...SERIES,
  { title: 'Packet', kind: 'number', cell: ({ sequence }) => sequence },
  {
    title: 'Delay',
    kind: 'number',
    cell: ({ delayNs }) => (delayNs === null ? 'lost' : duration(delayNs)),
  },
];

const packetsOf = (lines: readonly Line[]): Row<Packet>[] =>
  lines
    .flatMap(({ series, packets }) => packets.map((packet) => ({ ...packet, series })))
    .sort((a, b) => a.sentMs - b.sentMs);

/** All that the charts show, as text. */
export function Numbers({ lines }: { lines: readonly Line[] }) {
  const packets = packetsOf(lines);
  const points = lines
    .flatMap(({ series, points }) => points.map((point) => ({ ...point, series })))
    .sort((a, b) => b.startMs - a.startMs);
  return (
    <Panel title="Figures">
      {packets.length > 0 ? (
        <Table columns={PACKET_COLUMNS} rows={packets} paging="rows" />
      ) : (
        <Table columns={POINT_COLUMNS} rows={points} paging="rows" />
      )}
    </Panel>
  );
}

export function downloadPackets(lines: readonly Line[]): void {
  const heading = 'record,source,destination,test,task,sequence,status,sentMs,delayNs\n';
  const rows = packetsOf(lines).map(({ record, series, sequence, sentMs, delayNs }) => {
    const { source, destination, test, task } = series;
    const status = delayNs === null ? 'lost' : 'received';
    return csvLine([record, source, destination, test, task, sequence, status, sentMs, delayNs]);
  });
  const href = URL.createObjectURL(new Blob([heading, ...rows], { type: 'text/csv' }));
  Object.assign(document.createElement('a'), { href, download: 'packets.csv' }).click();
  URL.revokeObjectURL(href);
}

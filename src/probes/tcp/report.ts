import {
  alignedRows,
  counted,
  distributionLine,
  formatCount,
  pathLine,
  type Row,
} from '../../outputs/text-parts.js';
import { printableLine } from '../../outputs/printable.js';
import type { ResultRecord } from '../../record/record.js';
import { formatDuration } from '../../units/duration.js';
import { formatRate } from '../../units/rate.js';
import { formatSize } from '../../units/size.js';

type Figures = NonNullable<ResultRecord['tcp']>;

function shown<T>(value: T | null | undefined, show: (value: T) => string): string | undefined {
  return value === null || value === undefined ? undefined : show(value);
}

function atBothEnds(figures: ResultRecord['cpu'], show: (value: number) => string) {
  return (['sender', 'receiver'] as const)
    .flatMap((end) => shown(figures?.[end], (value) => `${end} ${show(value)}`) ?? [])
    .join(', ');
}

function streamsLine(rates: readonly number[]): string | undefined {
  if (rates.length < 2) return undefined;
  return `from ${formatRate(Math.min(...rates))} to ${formatRate(Math.max(...rates))} each`;
}

function intervalTable(intervals: NonNullable<ResultRecord['intervals']>): string {
  const rows = intervals.map((one) => [
    `${(one.startNs / 1e9).toFixed(1)}–${((one.startNs + one.durationNs) / 1e9).toFixed(1)} s`,
    formatRate(one.receiveBps),
    shown(one.retransmits, formatCount) ?? '',
    shown(one.rttNs, formatDuration) ?? '',
    shown(one.windowBytes, formatSize) ?? '',
  ]);
  return [['time', 'received', 'retransmits', 'RTT', 'window'], ...rows]
    .map((cells) =>
      cells
        .map((cell) => cell.padStart(14))
        .join('')
        .trimEnd(),
    )
    .join('\n');
}

function latencyRows({ idle, loaded, increaseNs }: NonNullable<Figures['latency']>): Row[] {
  const line = ({ roundTripNs, sent, lost }: typeof idle): string =>
    `${roundTripNs ? distributionLine(roundTripNs) : 'no reply'}  (${lost} of ${sent} lost)`;
  const signed = (ns: number): string => `${ns < 0 ? '-' : '+'}${formatDuration(Math.abs(ns))}`;
  return [
    ['idle latency', line(idle)],
    ['under load', line(loaded)],
    ['difference', shown(increaseNs, (ns) => `${signed(ns)} in the median`)],
  ];
}

export function reportTcp(record: ResultRecord): string {
  const { tcp, throughput, parameters, intervals = [] } = record;
  const title = `${pathLine(record)}  TCP, ${counted(Number(parameters.streams), 'stream')}`;
  if (!tcp || !throughput) return title;
  const amount = `${formatSize(tcp.bytes)} in ${formatDuration(tcp.elapsedNs)}`;
  const rows = alignedRows([
    ['received', shown(throughput.receiveBps, (bps) => `${formatRate(bps)}  (${amount})`)],
    ['on the wire', shown(throughput.wireBps, formatRate)],
    ['streams', streamsLine(tcp.streamBps)],
    ["server's cap", shown(tcp.rateCapBps, formatRate)],
    ['retransmits', shown(tcp.retransmits, formatCount)],
    ['RTT', shown(tcp.rttNs, distributionLine)],
    ['window', shown(tcp.windowBytes, (spread) => distributionLine(spread, formatSize))],
    ['congestion', shown(tcp.congestion, printableLine)],
    ['buffer', atBothEnds(tcp.bufferBytes, formatSize)],
    ['CPU', atBothEnds(record.cpu, (cores) => `${(cores * 100).toFixed(1)}% of a core`)],
    ...(tcp.latency ? latencyRows(tcp.latency) : []),
  ]);
  return [title, ...(intervals.length > 1 ? [intervalTable(intervals), ''] : []), rows].join('\n');
}

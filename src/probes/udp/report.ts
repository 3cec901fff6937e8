import {
  alignedRows,
  bars,
  counted,
  distributionLine,
  formatCount,
  formatPercent,
  pathLine,
  type Row,
} from '../../outputs/text-parts.js';
import type { ResultRecord } from '../../record/record.js';
import { formatDuration } from '../../units/duration.js';
import { formatRate } from '../../units/rate.js';
import { stepLines } from './series-report.js';

const HISTOGRAM_ROWS = 8;
const MOST_INTERVAL_ROWS = 30;

const rateText = (bps: number | null): string => (bps === null ? 'unknown' : formatRate(bps));
const coreText = (share: number | null): string =>
  share === null ? 'unknown' : `${Math.round(100 * share)}% of a core`;

function flowText({ parameters: { payload, rate, gapNs, burst } }: ResultRecord): string {
  const packets = `${String(payload)}-byte payloads`;
  if (rate === 'max') return `${packets}, flat out`;
  const each = burst === 1 ? 'one' : formatCount(Number(burst));
  return `${packets}, ${each} every ${formatDuration(Number(gapNs))} (${formatRate(Number(rate))})`;
}

function histogramText({ interArrivalHistogram: histogram }: ResultRecord): string {
  if (!histogram) return '';
  const { fromNs, widthNs, counts, above } = histogram;
  const binsPerRow = Math.ceil(counts.length / HISTOGRAM_ROWS);
  const rows: [string, number][] = [];
  for (let bin = 0; bin < counts.length; bin += binsPerRow) {
    const count = counts.slice(bin, bin + binsPerRow).reduce((sum, each) => sum + each, 0);
    rows.push([formatDuration(fromNs + bin * widthNs), count]);
  }
  if (above > 0) rows.push([`≥ ${formatDuration(fromNs + counts.length * widthNs)}`, above]);
  return bars(rows);
}

function intervalsText({ intervals = [] }: ResultRecord): string {
  if (intervals.length < 2) return '';
  if (intervals.length > MOST_INTERVAL_ROWS) return `${intervals.length}; --json lists them`;
  return intervals
    .map(
      ({ startNs, receiveBps, lost = 0 }) =>
        `${String(startNs / 1e9).padStart(2)} s  ${formatRate(receiveBps).padStart(11)}  ${formatCount(lost)} lost`,
    )
    .join('\n');
}

export function reportUdp(record: ResultRecord): string {
  const { packets, throughput, status, offload, cpu, jitterNs = null, sendLateness: late } = record;
  const state = status === 'ok' ? '' : `  (${status})`;
  const heading = `${pathLine(record)}  ${record.start.slice(0, 19).replace('T', ' ')} UTC${state}`;
  if (!packets || !throughput) return `${heading}\n  not measured`;
  if (record.series) return stepLines(record, heading);

  const { scheduled, sent, lost, duplicates, reordered, droppedByHost } = packets;
  const spread = (name: 'interArrivalNs' | 'queueingNs') =>
    record[name] ? distributionLine(record[name]) : '';
  const rows: Row[] = [
    ['flow', flowText(record)],
    [
      'throughput',
      `${rateText(throughput.receiveBps)} received, ${rateText(throughput.sendBps)} sent, ${rateText(throughput.wireBps)} on the wire`,
    ],
    [
      'packets',
      `${formatCount(sent)} sent, ${formatCount(lost)} lost (${formatPercent(lost, sent)}), ` +
        `${counted(duplicates, 'duplicate')}, ${formatCount(reordered)} reordered`,
    ],
    [
      'loss',
      lost > 0 && droppedByHost !== null
        ? `${formatCount(lost - droppedByHost)} in the network, ${formatCount(droppedByHost)} in the receiving host`
        : '',
    ],
    ['skipped', scheduled > sent ? `${formatCount(scheduled - sent)}, not counted as lost` : ''],
    ['queueing', spread('queueingNs')],
    ['jitter', jitterNs === null ? '' : formatDuration(jitterNs)],
    [
      'sent late',
      late?.packets
        ? `${counted(late.packets, 'packet')}, by up to ${formatDuration(late.maxNs)}`
        : '',
    ],
    ['arrival gaps', [spread('interArrivalNs'), histogramText(record)].join('\n').trim()],
    ['intervals', intervalsText(record)],
    ['offload', offload?.send ? 'used: packets left back to back, in batches' : ''],
    ['cpu', cpu && `sender ${coreText(cpu.sender)}, receiver ${coreText(cpu.receiver)}`],
  ];
  return `${heading}\n${alignedRows(rows)}`;
}

import { formatCount, formatPercent, pathLine } from '../../outputs/text-parts.js';
import type { ResultRecord } from '../../record/record.js';
import { formatDuration } from '../../units/duration.js';
import { formatRate } from '../../units/rate.js';

const CURVE_WIDTH = 40;
const COLUMNS = ['gap', 'asked', 'sent', 'received', 'wire', 'loss', 'host drops', 'queue p95'];

const rateText = (bps: unknown): string => (typeof bps === 'number' ? formatRate(bps) : '-');
const tableRow = (cells: string[], note = ''): string =>
  `${cells.map((cell) => cell.padStart(12)).join(' ')}  ${note}`.trimEnd();
const lossText = ({ packets }: ResultRecord): string =>
  formatPercent(packets?.lost ?? 0, packets?.sent ?? 0);

/** A row of the table; before a series' first, its heading. */
export function stepLines(record: ResultRecord, heading: string): string {
  const { parameters, throughput, packets, queueingNs, limitedBy, offload, status } = record;
  const dropped = packets?.droppedByHost ?? null;
  const notes = [
    limitedBy && `${limitedBy} limit`,
    offload?.send && 'offload',
    status !== 'ok' && status,
  ];
  const row = tableRow(
    [
      formatDuration(Number(parameters.gapNs)),
      parameters.rate === 'max' ? 'max' : rateText(parameters.rate),
      rateText(throughput?.sendBps),
      rateText(throughput?.receiveBps),
      rateText(throughput?.wireBps),
      lossText(record),
      dropped === null ? '-' : formatCount(dropped),
      queueingNs ? formatDuration(queueingNs.p95) : '-',
    ],
    notes.filter(Boolean).join(', '),
  );
  if (record.series?.step !== 0) return row;
  return `${heading}  ${String(parameters.payload)}-byte payloads\n${tableRow(COLUMNS)}\n${row}`;
}

function curve(steps: readonly ResultRecord[], fullBps: number): string {
  const lines = steps.map((step) => {
    const bps = step.throughput?.receiveBps ?? 0;
    const gap = formatDuration(Number(step.parameters.gapNs));
    const bar = '█'.repeat(Math.ceil((CURVE_WIDTH * bps) / fullBps));
    const loss = step.packets?.lost ? `, ${lossText(step)} lost` : '';
    return `${gap.padStart(12)} │${bar} ${formatRate(bps)}${loss}`;
  });
  return ['  received rate by gap', ...lines].join('\n');
}

function answer(steps: readonly ResultRecord[]): string {
  const search = steps.at(-1)?.search;
  if (!search) return '  The search ended before it had an answer.';
  const { rateBps, failedBps, limit, maxLossPercent } = search;
  const failed = rateText(failedBps);
  const why = {
    path: `At ${failed} the path lost more, or did not take the packets.`,
    sender: `The sending host could not keep up ${failed}, so the path may carry more.`,
    receiver: `At ${failed} the receiving host dropped packets, so the path may carry more.`,
    ceiling: "That is the ceiling set by --rate or the server's cap, so the path may carry more.",
  }[limit];
  const within = `with at most ${maxLossPercent}% loss`;
  return rateBps === null
    ? `  No rate passed ${within}, not even the lowest.\n  ${why}\n  A longer --duration lets the search go lower.`
    : `  Highest rate ${within}: ${limit === 'path' ? '' : 'at least '}${formatRate(rateBps)}\n  ${why}`;
}

/** The curve of each sweep, all on one scale, and the answer of each search. */
export function summarizeSeries(records: readonly ResultRecord[]): string {
  const fullBps = Math.max(1, ...records.map(({ throughput }) => throughput?.receiveBps ?? 0));
  return records
    .filter(({ series }) => series?.step === 0)
    .map((first) => {
      const steps = records.filter(({ series }) => series?.id === first.series?.id);
      const body = first.series?.kind === 'sweep' ? curve(steps, fullBps) : answer(steps);
      return `${pathLine(first)}  ${String(first.parameters.payload)}-byte payloads\n${body}`;
    })
    .join('\n\n');
}

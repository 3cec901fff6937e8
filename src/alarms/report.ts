import { pagedTable } from '../archive/query/table.js';
import { printableLine } from '../outputs/printable.js';
import { alignedRows } from '../outputs/text-parts.js';
import { pathName, spanOf } from './engine/notices.js';
import type { Notice } from './notice.js';
import { formatValue } from './rules/figures.js';

const timeOf = (iso: string): string => `${iso.slice(0, 10)} ${iso.slice(11, 19)}`;

function pathLines({ paths, pathCount, unit }: Notice): string | undefined {
  if (pathCount < 2) return undefined;
  const lines = paths.map(({ value, ...series }) => {
    const figure = value === null || unit === null ? '' : `  ${formatValue(value, unit)}`;
    return printableLine(`${pathName(series)} (${series.task ?? series.test})${figure}`);
  });
  const more = pathCount - paths.length;
  return [...lines, ...(more > 0 ? [`and ${more} more`] : [])].join('\n');
}

export function formatOpenAlarms(open: readonly Notice[], nowMs: number): string {
  if (open.length === 0) return 'No alarm is open.\n';
  const blocks = open.map((notice) => {
    const { severity, rule, summary, since, diagnosis } = notice;
    const rows = alignedRows([
      ['since', `${timeOf(since)} UTC, ${spanOf(nowMs - Date.parse(since))} ago`],
      ['diagnosis', diagnosis && printableLine(diagnosis)],
      ['paths', pathLines(notice)],
    ]);
    return `${printableLine(`${severity.toUpperCase()} ${rule}: ${summary}`)}\n${rows}\n`;
  });
  return blocks.join('\n');
}

export function formatHistory(notices: readonly Notice[]): string {
  if (notices.length === 0) return 'No alarm was raised or cleared in this period.\n';
  return pagedTable<Notice>([
    { title: 'TIME (UTC)', cell: ({ at }) => timeOf(at) },
    { title: 'STATE', cell: ({ state }) => state },
    { title: 'SEVERITY', cell: ({ severity }) => severity },
    { title: 'RULE', cell: ({ rule }) => rule },
    { title: 'SUMMARY', cell: ({ summary }) => summary },
  ])(notices).join('');
}

import { printableLine } from '../../outputs/printable.js';
import { formatDuration } from '../../units/duration.js';
import { formatRate } from '../../units/rate.js';
import { nanoseconds } from '../../units/time.js';
import type { Notice } from '../notice.js';

function figureOf(value: number, { unit }: Notice): string {
  if (unit === 'ns') return formatDuration(nanoseconds(value));
  if (unit === 'bps') return formatRate(value);
  return `${Number(value.toPrecision(4))}${unit === 'percent' ? '%' : ''}`;
}

/** One line, whatever the names in it. */
export function headlineOf({ state, severity, summary }: Notice): string {
  return printableLine(`${(state === 'cleared' ? state : severity).toUpperCase()}: ${summary}`);
}

/** The whole notice as plain text. */
export function bodyOf(notice: Notice): string {
  const { state, value, threshold, paths, pathCount, diagnosis } = notice;
  const facts = Object.entries({
    Rule: notice.rule,
    Severity: notice.severity,
    Host: notice.host,
    Figure: notice.figure,
    [state === 'cleared' ? 'At worst' : 'Value']: value === null ? null : figureOf(value, notice),
    Threshold: threshold === null ? null : figureOf(threshold, notice),
    Since: notice.since,
    [state === 'cleared' ? 'Cleared' : 'Raised']: notice.at,
  }).flatMap(([label, fact]) => (fact ? `${`${label}:`.padEnd(11)}${fact}` : []));
  const listed = paths.map((path) => {
    const figure = path.value === null ? '' : `: ${figureOf(path.value, notice)}`;
    return `  ${path.source} -> ${path.destination} (${path.task ?? path.test})${figure}`;
  });
  const more = pathCount > paths.length ? [`  and ${pathCount - paths.length} more`] : [];
  const lines = [
    notice.summary,
    ...(diagnosis === undefined ? [] : ['', diagnosis]),
    '',
    ...facts,
    ...(listed.length > 0 ? ['', 'Paths:', ...listed, ...more] : []),
  ];
  return `${lines.map(printableLine).join('\n')}\n`;
}

/** Slack's three escapes, and a zero-width space where Markdown would see a mention or a link. */
export function chatTextOf(notice: Notice): string {
  return [headlineOf(notice), ...(notice.diagnosis ? [printableLine(notice.diagnosis)] : [])]
    .join('\n')
    .replaceAll('&', '&amp;')
    .replaceAll('<', '&lt;')
    .replaceAll('>', '&gt;')
    .replace(/@|\](?=\()/g, '$&\u200b');
}

import type { Series } from '../../archive/archive.js';
import { pagedTable } from '../../archive/query/table.js';
import { printableLine } from '../../outputs/printable.js';
import { alignedRows, counted, type Row } from '../../outputs/text-parts.js';
import type { Signal } from '../change/signals.js';
import type { Finding } from './finding.js';
import { figureText, linkText, timeText } from './words.js';

const MOST_PATHS = 8;
const MOST_EARLIER = 6;

const pathText = ({ source, destination }: Series): string => `${source} → ${destination}`;
const hopsText = (hops?: (string | null)[]) => hops?.map((hop) => hop ?? '*').join(' ');

function earlierText({ earlier, startMs: nowMs }: Finding): string | undefined {
  const times = earlier.slice(-MOST_EARLIER).map(({ startMs, endMs, precisionMs }) => {
    const end = timeText(endMs ?? nowMs, precisionMs, startMs);
    return `${timeText(startMs, precisionMs, nowMs)} to ${end}`;
  });
  return [...(earlier.length > MOST_EARLIER ? ['…'] : []), ...times].join(', ') || undefined;
}

/** The sentence, and below it what an operator needs to follow it up. */
export function findingText(finding: Finding): string {
  const { sentence, paths, location, notes, maintenance } = finding;
  const names = [...new Set(paths.map(pathText))];
  const more = names.length > MOST_PATHS ? ` and ${names.length - MOST_PATHS} more` : '';
  const rows: Row[] = [
    ['paths', names.length > 1 ? names.slice(0, MOST_PATHS).join(', ') + more : undefined],
    ['earlier', earlierText(finding)],
    ['old route', hopsText(paths[0]?.route?.before)],
    ['new route', hopsText(paths[0]?.route?.after)],
    ...(location?.suspects ?? []).map(({ links, explains }): Row => {
      return [
        'suspect',
        `${links.map(linkText).join(' or ')}, on ${counted(explains, 'sick path')}`,
      ];
    }),
    [
      'cleared by',
      location?.healthyPaths ? counted(location.healthyPaths, 'healthy path') : undefined,
    ],
    ['maintenance', maintenance ?? undefined],
    ...notes.map((note): Row => ['note', note]),
  ];
  const details = alignedRows(rows.map(([label, text]) => [label, text && printableLine(text)]));
  return `${[printableLine(sentence), details].filter(Boolean).join('\n')}\n`;
}

export function signalLines(rows: readonly (Series & Signal)[]): string[] {
  const figure = (title: 'value' | 'centre' | 'lower' | 'upper') => ({
    title,
    figure: true,
    cell: (row: Signal) => figureText(row[title], row.unit),
  });
  return pagedTable<Series & Signal>([
    { title: 'start', cell: ({ atMs }) => timeText(atMs, 0) },
    { title: 'path', cell: pathText },
    { title: 'task', cell: ({ task, test }) => task ?? test },
    { title: 'chart', cell: (row) => row.figure },
    ...(['value', 'centre', 'lower', 'upper'] as const).map(figure),
    { title: 'signal', cell: ({ side, jump }) => (jump ? `${side}, jump` : side) },
  ])(rows);
}

import { pagedTable, type TableColumn } from '../../archive/query/table.js';
import { csvLine } from '../../outputs/csv.js';
import { counted, formatCount } from '../../outputs/text-parts.js';
import { formatDuration } from '../../units/duration.js';
import { QUALITIES } from './quality.js';
import type { RankedHost, RankedPath, Ranking } from './types.js';

export type Grouping = 'path' | 'source' | 'destination';

const COUNTS = [...QUALITIES, 'noData'] as const;
/** Beyond this, the daily places would not fit a terminal. */
const MOST_DAYS_SHOWN = 14;

const hostsBy = (ranking: Ranking, by: Grouping): RankedHost[] =>
  by === 'source' ? ranking.sources : ranking.destinations;

const spanOf = ({ days }: Ranking) => ({ firstDay: days[0], lastDay: days.at(-1) });

export function rankingJson(ranking: Ranking, by: Grouping): string[] {
  const rows = by === 'path' ? ranking.paths : hostsBy(ranking, by);
  return rows.map((row) => `${JSON.stringify({ ...spanOf(ranking), ...row })}\n`);
}

/** Scripts count on the order of the columns: new ones go at the end. */
export function rankingCsv(ranking: Ranking, by: Grouping): string[] {
  const { firstDay, lastDay } = spanOf(ranking);
  const lines = <Row extends RankedPath | RankedHost>(
    rows: Row[],
    names: (keyof Row & string)[],
  ): string[] => [
    csvLine(['firstDay', 'lastDay', ...names, ...COUNTS]),
    ...rows.map((row) =>
      csvLine([
        firstDay,
        lastDay,
        ...names.map((name) => row[name] as string | number | boolean | null),
        ...COUNTS.map((name) => row.intervals[name]),
      ]),
    ),
  ];
  return by === 'path'
    ? lines(ranking.paths, [
        'rank',
        'source',
        'destination',
        'score',
        'scoreLow',
        'scoreHigh',
        'daysAmongWorst',
        'roundTrip',
        'clockTrouble',
        'maintenance',
      ])
    : lines(hostsBy(ranking, by), [
        'rank',
        'host',
        'score',
        'paths',
        'rankedPaths',
        'timesAmongWorst',
      ]);
}

const scoreCell = ({ score, intervals }: RankedPath | RankedHost) =>
  score && `${intervals.noData ? '~' : ''}${score}`;

function figure<Row>(title: string, read: (row: Row) => number | string | null): TableColumn<Row> {
  return { title, figure: true, cell: (row) => String(read(row) ?? '-') };
}

const countColumns = COUNTS.map((name) =>
  figure<RankedPath | RankedHost>(
    name === 'noData' ? 'no data' : name,
    (row) => row.intervals[name],
  ),
);

/** The worst weight in each hour. An hour with a gap is never shown as excellent. */
function hoursOf(weights: string): string {
  const hours = weights.match(/.{1,4}/g) ?? [];
  return hours
    .map((hour) => ['1', '2', '3', '-', '4'].find((mark) => hour.includes(mark)))
    .join('');
}

function noteOf(path: RankedPath): string {
  const { score, scoreLow, scoreHigh, intervals } = path;
  const anyData = QUALITIES.some((quality) => intervals[quality] > 0);
  return [
    score === null && (anyData ? 'too little data' : 'no data'),
    score !== null && intervals.noData > 0 && `${scoreLow} to ${scoreHigh} with the gaps`,
    path.roundTrip && 'round trip',
    path.maintenance > 0 && `includes ${counted(path.maintenance, 'interval')} of maintenance`,
    path.clockTrouble > 0 && `clock trouble in ${counted(path.clockTrouble, 'interval')}`,
  ]
    .filter(Boolean)
    .join('; ');
}

function pathColumns({ days }: Ranking): TableColumn<RankedPath>[] {
  const overDays: TableColumn<RankedPath>[] = [
    figure('among worst', (path) => path.daysAmongWorst),
    ...(days.length > MOST_DAYS_SHOWN ? [] : days).map((day, at) =>
      figure<RankedPath>(day.slice(5), (path) => path.days[at]?.rank ?? null),
    ),
  ];
  return [
    figure('rank', (path) => path.rank),
    { title: 'path', cell: ({ source, destination }) => `${source} → ${destination}` },
    figure('score', scoreCell),
    ...countColumns,
    ...(days.length > 1 ? overDays : []),
    { title: 'by hour', cell: ({ weights }) => hoursOf(weights ?? '') },
    { title: 'note', cell: noteOf },
  ];
}

function hostColumns(by: Grouping): TableColumn<RankedHost>[] {
  return [
    figure('rank', (host) => host.rank),
    { title: by, cell: ({ host }) => host },
    figure('score', scoreCell),
    figure('paths', (host) => host.paths),
    figure('among worst', (host) => host.timesAmongWorst),
    ...countColumns,
  ];
}

function headingOf(ranking: Ranking): string {
  const { firstDay = '', lastDay = '' } = spanOf(ranking);
  const { fairNs, poorNs, badNs, badLossPercent } = ranking.thresholds;
  const [fair = '', poor = '', bad = ''] = [fairNs, poorNs, badNs].map(formatDuration);
  const span = firstDay === lastDay ? lastDay : `${firstDay} to ${lastDay}`;
  return (
    `${span} (UTC), ${counted(ranking.paths.length, 'path')}, worst first. Scores run from 96 to 384.\n` +
    `Quarter hours are fair from ${fair} of p95 queueing, poor from ${poor}, ` +
    `bad from ${bad} or ${badLossPercent}% loss.\n\n`
  );
}

/** Unless `all`, the worst paths, and as many of those that could not be ranked. */
export function rankingText(ranking: Ranking, by: Grouping, all: boolean): string[] {
  if (by !== 'path')
    return [headingOf(ranking), ...pagedTable(hostColumns(by))(hostsBy(ranking, by))];
  const most = all ? Infinity : ranking.worst;
  const ranked = ranking.paths.filter(({ rank }) => rank !== null);
  const unranked = ranking.paths.filter(({ rank }) => rank === null);
  // Over many days, one bad day earns a line even where the mean hides it.
  const shown = ranked.filter(
    (path, at) =>
      at < most || (ranking.days.length > 1 && path.daysAmongWorst > 0 && at < 10 * most),
  );
  const rows = [...shown, ...unranked.slice(0, most)];
  const left = ranking.paths.length - rows.length;
  const lacking = Math.max(0, unranked.length - most);
  const among = lacking > 0 ? `, ${formatCount(lacking)} of them with too little data` : '';
  return [
    headingOf(ranking),
    ...pagedTable(pathColumns(ranking))(rows),
    ...(left > 0 ? [`\n--all shows ${counted(left, 'more path')}${among}.\n`] : []),
  ];
}

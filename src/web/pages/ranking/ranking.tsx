import './ranking.css';
import { QUALITIES } from '../../../analysis/rank/quality.js';
import type {
  IntervalCounts,
  RankedHost,
  RankedPath,
  Ranking,
} from '../../../analysis/rank/types.js';
import type { RankingAnswer } from '../../api/types.js';
import { Calendar, Find, useFind } from '../parts/controls.js';
import { count, dayOf, duration, NO_FIGURE, plural } from '../parts/format.js';
import { Choices, Empty, Heading, Panel, PathLink } from '../parts/layout.js';
import { Shares } from '../parts/state.js';
import { Table, type Column } from '../parts/table.js';
import { Loaded, useApi } from '../shell/data.js';
import { nowMs } from '../shell/live.js';
import { changedUrl, useChoice, useUrl } from '../shell/router.js';
import {
  DayScale,
  DaysStrip,
  DayStrip,
  HourScale,
  MOST_WRITTEN_DAYS,
  StripLegend,
} from './strips.js';

const DAY_MS = 86_400_000;
const GROUPS = { path: 'Paths', source: 'By source', destination: 'By destination' };
const LENGTHS = { 1: 'Day', 7: '7 days', 30: '30 days' };

type Ranked = Pick<RankedPath, 'rank' | 'score' | 'intervals'>;

const dayAfter = (day: string, days: number) => dayOf(Date.parse(day) + days * DAY_MS);

const PLACE: Column<Ranked> = { title: 'Place', kind: 'tight', cell: ({ rank }) => count(rank) };
const SCORE: Column<Ranked> = {
  title: 'Score',
  kind: 'number',
  cell: ({ score, intervals }) =>
    score === null ? (
      <span class="muted">too little data</span>
    ) : (
      <b>
        {intervals.noData > 0 && '~'}
        {Math.floor(score)}
      </b>
    ),
};

const talliesOf = (intervals: IntervalCounts) => [
  ...QUALITIES.map((tone) => ({ tone, label: tone, amount: intervals[tone] })),
  { tone: 'unknown' as const, label: 'no data', amount: intervals.noData },
];

function pathColumns({ days, worst }: Ranking): Column<RankedPath>[] {
  const [first = '', last = ''] = [days[0], days.at(-1)];
  const endMs = Date.parse(last) + DAY_MS;
  const span = { since: Date.parse(first), until: endMs < nowMs() ? endMs : null };
  const name: Column<RankedPath> = {
    title: 'Path',
    kind: 'name',
    cell: (path) => (
      <>
        <PathLink path={path} more={span} />
        {path.roundTrip && <span class="muted"> · round trip</span>}
        {path.clockTrouble > 0 && <span class="muted"> · clock trouble</span>}
        {path.maintenance > 0 && (
          <span class="muted"> · {plural(path.maintenance, 'quarter hour')} in maintenance</span>
        )}
      </>
    ),
  };
  const counted = (title: string, key: keyof IntervalCounts): Column<RankedPath> => ({
    title,
    kind: 'number',
    cell: ({ intervals }) => (
      <span class={intervals[key] > 0 ? '' : 'muted'}>{count(intervals[key])}</span>
    ),
  });
  const counts = [counted('Poor', 'poor'), counted('Bad', 'bad'), counted('No data', 'noData')];
  if (days.length === 1) {
    const cell = (path: RankedPath) => <DayStrip path={path} />;
    return [
      PLACE,
      name,
      SCORE,
      { title: 'Day', kind: 'tight', head: <HourScale />, cell },
      ...counts,
    ];
  }
  const head = <DayScale days={days} />;
  return [
    PLACE,
    name,
    { ...SCORE, title: 'Mean score' },
    { title: `Days in worst ${worst}`, kind: 'number', cell: (path) => path.daysAmongWorst },
    { title: 'Days', kind: 'tight', head, cell: (path) => <DaysStrip days={path.days} /> },
    ...counts,
  ];
}

function hostColumns(title: string, { worst }: Ranking): Column<RankedHost>[] {
  const link = (host: string) => changedUrl({ by: null, find: host, page: null });
  return [
    PLACE,
    { title, kind: 'name', cell: ({ host }) => <a href={link(host)}>{host}</a> },
    { ...SCORE, title: 'Mean score' },
    {
      title: 'Paths ranked',
      kind: 'number',
      cell: ({ paths, rankedPaths }) => (paths > 0 ? `${rankedPaths} of ${paths}` : NO_FIGURE),
    },
    { title: `Times in worst ${worst}`, kind: 'number', cell: (host) => host.timesAmongWorst },
    {
      title: 'Shares of the quarter hours',
      kind: 'tight',
      cell: ({ intervals }) => <Shares tallies={talliesOf(intervals)} />,
    },
  ];
}

function Report({ ranking, by }: { ranking: Ranking; by: keyof typeof GROUPS }) {
  const matches = useFind();
  const { fairNs, poorNs, badNs, badLossPercent } = ranking.thresholds;
  if (ranking.paths.length === 0) {
    return <Empty title="Nothing to rank">No delay was measured in this time.</Empty>;
  }
  const paths = ranking.paths.filter(({ source, destination }) => matches(source, destination));
  const hosts = ranking[by === 'source' ? 'sources' : 'destinations'].filter(({ host }) =>
    matches(host),
  );
  const hasBars = ranking.days.length === 1 || ranking.days.length > MOST_WRITTEN_DAYS;
  const found = by === 'path' ? paths.length : hosts.length;
  return (
    <Panel
      class="ranking"
      title={plural(found, by)}
      about="the worst first"
      controls={by === 'path' && hasBars && <StripLegend />}
    >
      {found === 0 && <Empty title="No host has that in its name" />}
      {found > 0 && by === 'path' && <Table columns={pathColumns(ranking)} rows={paths} />}
      {found > 0 && by !== 'path' && (
        <Table
          columns={hostColumns(by === 'source' ? 'Source' : 'Destination', ranking)}
          rows={hosts}
        />
      )}
      <p class="note">
        A quarter hour is fair from {duration(fairNs)} of p95 queueing delay, poor from{' '}
        {duration(poorNs)}, and bad from {duration(badNs)} or {badLossPercent}% loss. A day scores
        from 96, all bad, to 384, all excellent. Quarter hours without data do not count, and ~
        marks a score that lacks some.
      </p>
    </Panel>
  );
}

export function RankingView() {
  const { searchParams } = useUrl();
  const by = useChoice('by', ['path', 'source', 'destination']);
  const days = searchParams.get('days') ?? '1';
  const ranking = useApi<RankingAnswer>(
    '/ranking',
    { day: searchParams.get('day'), days },
    { everyMs: 10_000 },
  );
  const today = dayOf(nowMs());
  const typed = searchParams.get('day') ?? '';
  const day = ranking.data?.days.at(-1) ?? (Date.parse(typed) ? dayOf(typed) : today);
  const also = { page: null };
  return (
    <>
      <Heading
        title="Ranking"
        about={days === '1' ? `${day} UTC` : `${days} days to ${day} UTC`}
        controls={
          <>
            <Find label="Find a host" />
            <Choices label="Rows" setting="by" current={by} choices={GROUPS} also={also} />
            <Choices label="Length" setting="days" current={days} choices={LENGTHS} also={also} />
            <Calendar type="day" value={day} latest={today} step={dayAfter} />
          </>
        }
      />
      <Loaded from={ranking}>{(answer) => <Report ranking={answer} by={by} />}</Loaded>
    </>
  );
}

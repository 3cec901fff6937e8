import './availability.css';
import type { Availability, LinkAvailability, LinkState } from '../../../analysis/links/index.js';
import type { LinksAnswer } from '../../api/types.js';
import { Calendar, Find, useFind } from '../parts/controls.js';
import { dayOf, NO_FIGURE, plural, span } from '../parts/format.js';
import { Empty, Heading, Panel } from '../parts/layout.js';
import { Shares, Tiles, type Tone } from '../parts/state.js';
import { Table, type Column } from '../parts/table.js';
import { apiUrl } from '../shell/api.js';
import { Loaded, useApi, type Resource } from '../shell/data.js';
import { nowMs } from '../shell/live.js';
import { useUrl } from '../shell/router.js';
import { Course, isWorkedOn, LinkBadges, OPER_TONES } from './links.js';

interface Row {
  name: string;
  state?: LinkState | undefined;
  tally?: LinkAvailability | undefined;
}

const URGENCY = ['Down', 'Degraded', 'Unknown', 'Up', undefined];

const TIMES = [
  ['upMs', 'excellent', 'Up'],
  ['degradedMs', 'poor', 'Degraded'],
  ['downMs', 'bad', 'Down'],
  ['uncertainMs', 'unknown', 'Uncertain'],
  ['maintenanceMs', 'planned', 'Maintenance'],
] as const satisfies [keyof LinkAvailability, Tone, string][];

const monthOf = (time: number) => dayOf(time).slice(0, 7);

function monthAfter(month: string, months: number): string {
  const first = new Date(`${month}-01`);
  return monthOf(first.setUTCMonth(first.getUTCMonth() + months));
}

/** Cut and not rounded, so that only a flawless month shows as 100. */
const share = (percent: number | null | undefined) =>
  typeof percent === 'number' ? `${percent.toFixed(4).slice(0, -1)}%` : NO_FIGURE;

const columnsOf = (month: string): Column<Row>[] => [
  { title: 'Now', kind: 'tight', cell: ({ state }) => state && <LinkBadges state={state} /> },
  { title: 'Link', kind: 'name', cell: ({ name }) => name },
  { title: 'Segments', cell: ({ state }) => state && <Course state={state} /> },
  {
    title: `Shares of ${month}`,
    kind: 'tight',
    cell: ({ tally }) =>
      tally && (
        <Shares
          tallies={TIMES.map(([key, tone, label]) => ({ tone, label, amount: tally[key] }))}
          format={span}
        />
      ),
  },
  {
    title: 'Available',
    kind: 'number',
    cell: ({ tally }) => <b>{share(tally?.availabilityPercent)}</b>,
  },
  { title: 'Of known time', kind: 'number', cell: ({ tally }) => share(tally?.measuredPercent) },
  ...TIMES.slice(1).map(([key, , title]): Column<Row> => ({
    title,
    kind: 'number',
    cell: ({ tally }) => (tally?.[key] === 0 ? <span class="muted">0</span> : span(tally?.[key])),
  })),
];

function rowsOf(states: readonly LinkState[], tallies: readonly LinkAvailability[]): Row[] {
  const rows = new Map<string, Row>(
    states.map((state) => [state.link, { name: state.link, state }]),
  );
  for (const tally of tallies) {
    rows.set(tally.link, { ...rows.get(tally.link), name: tally.link, tally });
  }
  const urgency = ({ state }: Row) => URGENCY.indexOf(state?.oper);
  const available = ({ tally }: Row) => tally?.availabilityPercent ?? 0;
  return [...rows.values()].sort((a, b) => urgency(a) - urgency(b) || available(a) - available(b));
}

function Report(props: { states: LinkState[]; month: string; report: Resource<Availability> }) {
  const { states, month, report } = props;
  const matches = useFind();
  const all = rowsOf(states, report.data?.links ?? []);
  if (all.length === 0) {
    return (
      <Empty title="No links yet">
        Each measured pair of hosts is a link, unless the mesh file names its own under{' '}
        <code>links</code>.
      </Empty>
    );
  }
  const rows = all.filter(({ name, state }) =>
    matches(name, state?.globalName, ...(state?.ends ?? []), ...(state?.domains ?? [])),
  );
  const tallies = Object.entries(OPER_TONES).map(([label, tone]) => ({
    tone,
    label,
    amount: states.filter(({ oper }) => oper === label).length,
  }));
  const amount = states.filter(isWorkedOn).length;
  const estimated = report.data?.links.some(({ estimatedMs }) => estimatedMs > 0);
  return (
    <>
      <Tiles tallies={[...tallies, { tone: 'planned', label: 'being worked on', amount }]} />
      <Panel class="links" title={plural(rows.length, 'link')} about="those in trouble first">
        <Loaded from={report}>{() => null}</Loaded>
        {rows.length === 0 && <Empty title="No link has that in its name" />}
        {rows.length > 0 && <Table columns={columnsOf(month)} rows={rows} />}
        <p class="note">
          Available is the time Up or Degraded, out of the monitored time outside maintenance, so
          uncertain time counts against it. Of known time leaves that out.
          {estimated && ' Some times are estimated from rollups: the CSV says how much.'}
        </p>
      </Panel>
    </>
  );
}

export function AvailabilityView() {
  const typed = useUrl().searchParams.get('month');
  const links = useApi<LinksAnswer>('/links', {}, { everyMs: 3000 });
  const report = useApi<Availability>('/availability', { month: typed }, { everyMs: 30_000 });
  const latest = monthOf(nowMs());
  const month = report.data?.month ?? /^\d{4}-(0[1-9]|1[0-2])$/.exec(typed ?? '')?.[0] ?? latest;
  const controls = (
    <>
      <Find label="Find a link" />
      <Calendar type="month" value={month} latest={latest} step={monthAfter} />
      <a class="button" href={apiUrl('/availability.csv', { month })} download>
        Download CSV
      </a>
    </>
  );
  return (
    <>
      <Heading
        title="Availability"
        about={`${month} UTC${report.data?.inProgress ? ', so far' : ''}`}
        controls={controls}
      />
      <Loaded from={links}>
        {(answer) => <Report states={answer.links} month={month} report={report} />}
      </Loaded>
    </>
  );
}

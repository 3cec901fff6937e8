import './rings.css';
import type { RingsAnswer, RingTimeline, Span, Turn } from '../../api/types.js';
import { count, plural, span, timeOf } from '../parts/format.js';
import { Choices, Empty, Heading, Panel } from '../parts/layout.js';
import { Badge } from '../parts/state.js';
import { Table, type Column } from '../parts/table.js';
import { Loaded, useApi } from '../shell/data.js';
import { useChoice } from '../shell/router.js';
import { detailsOf, EVENTS, isFirstToken, Lanes, lookOf, memberOf } from './lanes.js';

const ROUNDS = 12;
const LISTED = 8;
const LONGEST_S = 7 * 86_400;
const SPANS = {
  rounds: `${ROUNDS} rounds`,
  '15m': '15 min',
  '1h': '1 h',
  '6h': '6 h',
  '1d': '24 h',
};

const COLUMNS: Column<Turn>[] = [
  { title: 'Time (UTC)', kind: 'tight', cell: ({ endMs }) => timeOf(endMs) },
  {
    title: 'Event',
    kind: 'tight',
    cell: (turn) => <Badge tone={lookOf(turn).tone}>{lookOf(turn).label}</Badge>,
  },
  { title: 'Member', kind: 'name', cell: memberOf },
  { title: 'Details', kind: 'prose', cell: detailsOf },
];

function Ring({ ring, within }: { ring: RingTimeline; within: Span & { truncated: boolean } }) {
  const incidents = ring.turns.filter((turn) => lookOf(turn).tone !== 'excellent').reverse();
  const lastMs = ring.turns.findLast(({ event }) => event === 'turn')?.endMs;
  const about = [
    plural(ring.members.length, 'member'),
    ring.periodMs !== null && `a round every ${span(ring.periodMs)}`,
    ring.parent !== null && `inside ${ring.parent}`,
    lastMs !== undefined && `last turn ${span(within.untilMs - lastMs)} ago`,
  ];
  const cutShort = incidents.filter(({ event }) => event === 'turn').length;
  const legend = Object.entries(EVENTS).map(([event, { tone, label }]) => {
    const amount = ring.turns.filter((turn) => turn.event === event && !isFirstToken(turn)).length;
    return (
      amount > 0 && (
        <Badge key={event} tone={tone}>
          {event === 'turn' ? plural(amount, label) : `${count(amount)} ${label}`}
        </Badge>
      )
    );
  });
  if (cutShort > 0) legend.push(<Badge tone="bad">{count(cutShort)} cut short</Badge>);
  return (
    <Panel title={ring.name} about={about.filter(Boolean).join(' · ')} controls={legend}>
      {ring.turns.length === 0 ? (
        <Empty title="No turn on record">None since {timeOf(within.sinceMs)} UTC.</Empty>
      ) : (
        <Lanes ring={ring} span={within} />
      )}
      {incidents.length > 0 && <Table columns={COLUMNS} rows={incidents.slice(0, LISTED)} />}
      {incidents.length > LISTED && (
        <p class="note">The timeline marks {plural(incidents.length - LISTED, 'earlier event')}.</p>
      )}
      {within.truncated && (
        <p class="note">There are too many turns to draw, so the oldest are left out.</p>
      )}
    </Panel>
  );
}

function Rings({ answer }: { answer: RingsAnswer }) {
  return (
    <>
      {answer.rings.map((ring) => (
        <Ring key={ring.name} ring={ring} within={answer} />
      ))}
    </>
  );
}

/** Periods run from seconds to days, so by default each ring has a time axis of its own. */
function LastRounds({ name, periodMs }: RingTimeline) {
  const seconds = periodMs === null ? 3600 : Math.ceil((ROUNDS * periodMs) / 1000);
  const since = `${Math.min(LONGEST_S, seconds)}s`;
  const turns = useApi<RingsAnswer>('/rings', { ring: name, since });
  return <Loaded from={turns}>{(answer) => <Rings answer={answer} />}</Loaded>;
}

export function RingsView() {
  const since = useChoice('since', ['rounds', '15m', '1h', '6h', '1d']);
  const byRounds = since === 'rounds';
  const rings = useApi<RingsAnswer>(
    '/rings',
    { since: byRounds ? '1h' : since },
    { everyMs: byRounds ? 30_000 : 3000 },
  );
  return (
    <>
      <Heading
        title="Rings"
        about="who held the token, and when"
        controls={<Choices label="Span" setting="since" current={since} choices={SPANS} />}
      />
      <Loaded from={rings}>
        {(answer) => {
          if (answer.rings.length === 0) {
            return (
              <Empty title="No rings">
                A ring under <code>rings</code> in the mesh file lets hosts take turns at heavy
                tests.
              </Empty>
            );
          }
          if (!byRounds) return <Rings answer={answer} />;
          return answer.rings.map((ring) => <LastRounds key={ring.name} {...ring} />);
        }}
      </Loaded>
    </>
  );
}

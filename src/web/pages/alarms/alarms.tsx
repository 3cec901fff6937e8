import type { AlarmsAnswer, Notice } from '../../api/types.js';
import { Find, useFind } from '../parts/controls.js';
import { count, span, timeOf } from '../parts/format.js';
import { Choices, Empty, Heading, Panel } from '../parts/layout.js';
import { Badge } from '../parts/state.js';
import { Table, type Column } from '../parts/table.js';
import { Loaded, useApi } from '../shell/data.js';
import { nowMs } from '../shell/live.js';
import { useChoice } from '../shell/router.js';
import { ELSEWHERE, Severity, Subject, Wording } from './notice.js';

const SPANS = { '1d': '24 h', '7d': '7 days', '30d': '30 days', '365d': 'Year' };

const WHAT: Column<Notice>[] = [
  { title: 'Rule', kind: 'tight', cell: ({ rule }) => rule },
  { title: 'Where', kind: 'name', cell: (notice) => <Subject notice={notice} /> },
  { title: 'What', kind: 'prose', cell: (notice) => <Wording notice={notice} /> },
];

const OPEN: Column<Notice>[] = [
  { title: 'Since (UTC)', kind: 'tight', cell: ({ since }) => timeOf(since) },
  { title: 'Severity', kind: 'tight', cell: (notice) => <Severity notice={notice} /> },
  ...WHAT,
  { title: 'Open for', kind: 'number', cell: ({ since }) => span(nowMs() - Date.parse(since)) },
];

const HISTORY: Column<Notice>[] = [
  { title: 'Time (UTC)', kind: 'tight', cell: ({ at }) => timeOf(at) },
  {
    title: 'Change',
    kind: 'tight',
    cell: (notice) =>
      notice.state === 'cleared' ? (
        <Badge tone="excellent">cleared</Badge>
      ) : (
        <Severity notice={notice} />
      ),
  },
  ...WHAT,
  {
    title: 'Lasted',
    kind: 'number',
    cell: ({ state, since, at }) => state === 'cleared' && span(Date.parse(at) - Date.parse(since)),
  },
];

function Report({ answer }: { answer: AlarmsAnswer }) {
  const matches = useFind();
  const wanted = ({ rule, summary, host, paths }: Notice) =>
    matches(rule, summary, host, ...paths.flatMap((path) => [path.source, path.destination]));
  const [open, history] = [answer.open.filter(wanted), answer.history.filter(wanted)];
  const about = (found: Notice[], all: Notice[]) =>
    found.length < all.length
      ? `${count(found.length)} of ${count(all.length)}`
      : count(all.length);
  const none = answer.alarmsElsewhere ? ELSEWHERE : 'No open alarms';
  return (
    <>
      <Panel title="Open" about={about(open, answer.open)}>
        {open.length > 0 ? (
          <Table columns={OPEN} rows={open} paging="open-page" />
        ) : (
          <Empty title={answer.open.length > 0 ? 'No open alarm matches' : none}>
            Alarms follow the rules under <code>alarms</code> in the mesh file.
          </Empty>
        )}
      </Panel>
      <Panel title="History" about={about(history, answer.history)}>
        {history.length > 0 ? (
          <Table columns={HISTORY} rows={history} />
        ) : (
          <Empty
            title={answer.history.length > 0 ? 'No notice matches' : 'No notice in this time'}
          />
        )}
        {answer.truncated && (
          <p class="note">
            Older notices are left out. <code>pathgauge alarms</code> lists them.
          </p>
        )}
      </Panel>
    </>
  );
}

export function Alarms() {
  const since = useChoice('since', ['7d', '1d', '30d', '365d']);
  const alarms = useApi<AlarmsAnswer>('/alarms', { since });
  const controls = (
    <>
      <Find label="Find a host or rule" />
      <Choices label="Span" setting="since" current={since} choices={SPANS} also={{ page: null }} />
    </>
  );
  return (
    <>
      <Heading title="Alarms" controls={controls} />
      <Loaded from={alarms}>{(answer) => <Report answer={answer} />}</Loaded>
    </>
  );
}

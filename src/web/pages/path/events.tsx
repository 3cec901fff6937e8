import type { Marker, Span, TimelineAnswer } from '../../api/types.js';
import { SEVERITY_TONES } from '../alarms/notice.js';
import { span as lengthText, timeOf } from '../parts/format.js';
import { Panel } from '../parts/layout.js';
import { Badge, type Tone } from '../parts/state.js';
import { Table, type Column } from '../parts/table.js';
import { changedUrl } from '../shell/router.js';
import { kindOf, overlaps, runsOf } from './lines.js';
import { Way } from './looks.js';
import { periodOfEvent, settingsOf } from './period.js';

export type PathEvent = Omit<Marker, 'kind'> & { kind: Marker['kind'] | 'failed' };

export const EVENT_KINDS: Record<PathEvent['kind'], { label: string; tone: Tone }> = {
  alarm: { label: 'Alarm', tone: 'bad' },
  route: { label: 'Route', tone: 'planned' },
  clock: { label: 'Clock', tone: 'fair' },
  failed: { label: 'No test', tone: 'unknown' },
};

export const toneOf = ({ kind, severity }: PathEvent): Tone =>
  severity ? SEVERITY_TONES[severity] : EVENT_KINDS[kind].tone;

/** A route changes in a moment, so that only an alarm's `endMs` is null afterwards. */
export function eventsOf({ markers, series }: TimelineAnswer, span: Span): PathEvent[] {
  const failures = series.flatMap(({ series, points }) =>
    runsOf(points.filter(({ failed }) => failed > 0)).map((run): PathEvent => ({
      kind: 'failed',
      source: series.source,
      destination: series.destination,
      startMs: run[0]?.startMs ?? 0,
      endMs: run.at(-1)?.endMs ?? 0,
      text: `A test could not run (${kindOf(series)}). That is not loss.`,
    })),
  );
  return [...markers, ...failures]
    .map((each) => (each.kind === 'route' ? { ...each, endMs: each.startMs } : each))
    .filter(({ startMs, endMs }) => overlaps(span, startMs, endMs))
    .sort((a, b) => b.startMs - a.startMs);
}

const COLUMNS: Column<PathEvent>[] = [
  {
    title: 'Kind',
    kind: 'tight',
    cell: (event) => <Badge tone={toneOf(event)}>{EVENT_KINDS[event.kind].label}</Badge>,
  },
  {
    title: 'Began (UTC)',
    kind: 'tight',
    cell: ({ startMs, endMs }) => (
      <a href={changedUrl(settingsOf(periodOfEvent(startMs, endMs)))}>{timeOf(startMs)}</a>
    ),
  },
  {
    title: 'Lasted',
    kind: 'tight',
    cell: ({ startMs, endMs }) =>
      endMs === null ? 'still open' : endMs > startMs && lengthText(endMs - startMs),
  },
  {
    title: 'Direction',
    kind: 'name',
    cell: ({ source, destination }) =>
      source === null || destination === null ? 'a host' : <Way of={{ source, destination }} />,
  },
  { title: 'What', kind: 'prose', cell: ({ text }) => <span class="name">{text}</span> },
];

export function Events({ events, truncated }: { events: PathEvent[]; truncated: boolean }) {
  return (
    <Panel title="Events" about={truncated && 'the oldest are left out'} class="path-events">
      {events.length > 0 ? (
        <Table columns={COLUMNS} rows={events} paging="events" />
      ) : (
        <p class="note">No alarm, route change or clock trouble is on record for this time.</p>
      )}
    </Panel>
  );
}

import { alarmHistory, concerns, openAlarms } from '../../alarms/history.js';
import type { Notice } from '../../alarms/notice.js';
import { routeChanges, type RouteChange } from '../../analysis/change/routes.js';
import type { Archive, Series, SeriesPoints } from '../../archive/archive.js';
import type { Point } from '../../archive/point.js';
import { datesOf } from './parameters.js';
import type { Marker, Span } from './types.js';

type Ends = Pick<Series, 'source' | 'destination'>;

/** Of the whole mesh: the archive cannot pick notices by path. */
const MOST_NOTICES = 20_000;
const NEITHER_WAY = { source: null, destination: null };

function routeMarker({ series, atMs, removed, added }: RouteChange): Marker {
  const words = [
    ...(added.length > 0 ? [`by ${added.join(', ')}`] : []),
    ...(removed.length > 0 ? [`no longer by ${removed.join(', ')}`] : []),
  ];
  return {
    kind: 'route',
    source: series.source,
    destination: series.destination,
    startMs: atMs,
    endMs: null,
    text: words.length > 0 ? `New route: ${words.join('; ')}` : 'New route',
  };
}

function clockTroubleOf({ clockEvents, unsynchronized }: Point): string | undefined {
  if (clockEvents > 0) return 'A clock stepped, or was found to be off';
  return unsynchronized > 0 ? 'A clock was not synchronized' : undefined;
}

/** One for each run of points with the same trouble. */
function clockMarkers({ series: { source, destination }, points }: SeriesPoints): Marker[] {
  const markers: Marker[] = [];
  let run: Marker | undefined;
  for (const point of points.filter(({ measured }) => measured > 0)) {
    const { startMs, endMs } = point;
    const text = clockTroubleOf(point);
    if (text === undefined) run = undefined;
    else if (text === run?.text) run.endMs = endMs;
    else markers.push((run = { kind: 'clock', source, destination, startMs, endMs, text }));
  }
  return markers;
}

/** An alarm that overlaps the span is open still, or was cleared after the span began. */
async function alarmMarkers(archive: Archive, directions: readonly Ends[], span: Span) {
  const history = await alarmHistory(archive, { since: datesOf(span).since, limit: MOST_NOTICES });
  const keyOf = ({ alarm, since }: Notice): string => `${since} ${alarm}`;
  const raised = new Map(
    history.filter(({ state }) => state === 'raised').map((each) => [keyOf(each), each.summary]),
  );
  const cleared = history.filter(({ state }) => state === 'cleared');
  const markers = [...cleared, ...(await openAlarms(archive))].flatMap((notice): Marker[] => {
    const startMs = Date.parse(notice.since);
    const endMs = notice.state === 'cleared' ? Date.parse(notice.at) : null;
    const met = startMs < span.untilMs ? directions.filter((ends) => concerns(notice, ends)) : [];
    const text = raised.get(keyOf(notice)) ?? notice.summary;
    const whose = notice.kind === 'host' && met.length > 0 ? [NEITHER_WAY] : met;
    const { severity } = notice;
    return whose.map((ends) => ({ kind: 'alarm', ...ends, startMs, endMs, text, severity }));
  });
  return { markers, whole: history.length < MOST_NOTICES };
}

/** Route changes, alarms and clock trouble, oldest first. */
export async function markersOf(
  archive: Archive,
  directions: readonly Ends[],
  timeline: Span & { series: readonly SeriesPoints[] },
): Promise<{ markers: Marker[]; whole: boolean }> {
  const routes = await Promise.all(
    directions.map((ends) => archive.routes({ ...ends, ...datesOf(timeline) })),
  );
  const alarms = await alarmMarkers(archive, directions, timeline);
  const markers = [
    ...routeChanges(routes.flat()).map(routeMarker),
    ...alarms.markers,
    ...timeline.series.flatMap(clockMarkers),
  ];
  return { markers: markers.sort((a, b) => a.startMs - b.startMs), whole: alarms.whole };
}

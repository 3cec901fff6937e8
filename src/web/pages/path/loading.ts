import { useRef } from 'preact/hooks';
import type { PacketsAnswer, Span, TimelineAnswer } from '../../api/types.js';
import { useApi, type Resource } from '../shell/data.js';
import { nowMs } from '../shell/live.js';
import { linesOf, timesPackets, withPackets, type Ends, type Line } from './lines.js';
import * as periods from './period.js';

const { DAY_MS, MINUTE_MS, lengthOf, settingsOf } = periods;

export const MOST_POINTS = 2000;
/** The archive finds records by their start, and a close zoom lies inside one. */
const LEAD_MS = 5 * MINUTE_MS;
const CLOSE_MS = 30 * MINUTE_MS;
/** Packets take the place of a band that would be no more than this many steps. */
const FEW_RECORDS = 5;
const MOST_PACKETS = 50_000;

function reachOf({ series }: TimelineAnswer): Span | undefined {
  if (series.length === 0) return undefined;
  return {
    sinceMs: Math.min(...series.map(({ points }) => points[0]?.startMs ?? Infinity)),
    untilMs: Math.max(...series.map(({ points }) => points.at(-1)?.endMs ?? 0)),
  };
}

/**
 * The period for a URL that names none: the last day, or as much of it as has records, or else
 * all older records. Null while there are none at all.
 */
export function useFit(path: Ends, wanted: boolean): Resource<periods.Period | null> {
  const settled = useRef<periods.Period | undefined>(undefined);
  if (!wanted) settled.current = undefined;
  const route = wanted && !settled.current ? '/timeline' : null;
  const day = useApi<TimelineAnswer>(route, { ...path, since: '1d', points: MOST_POINTS });
  const recent = day.data && reachOf(day.data);
  const ever = useApi<TimelineAnswer>(
    day.data && !recent ? route : null,
    { ...path, ...settingsOf({ lastMs: periods.LONGEST_MS }) },
    { live: false },
  );
  if (day.data && recent) {
    const young = recent.sinceMs > day.data.sinceMs + DAY_MS / 24;
    settled.current = young ? { sinceMs: recent.sinceMs } : { lastMs: DAY_MS };
  }
  const period = settled.current;
  if (period) {
    const outgrown = lengthOf(periods.spanOf(period, nowMs())) > DAY_MS;
    return { loading: false, data: outgrown ? { lastMs: DAY_MS } : period };
  }
  if (!day.data) return { ...day, data: undefined };
  const old = ever.data && reachOf(ever.data);
  const data = old ? { ...old, untilMs: Math.max(old.untilMs, old.sinceMs + 1000) } : null;
  return { ...ever, data: ever.data && data };
}

/** The lines have few enough packets to draw, and `close` if their bands say too little. */
function packetView(lines: Line[], span: Span): { possible: boolean; close: boolean } {
  const timed = lines.filter(({ series }) => timesPackets(series));
  const packets = timed
    .flatMap(({ points }) => points)
    .reduce((sum, { startMs, endMs, sent }) => {
      const withinMs = Math.min(endMs, span.untilMs) - Math.max(startMs, span.sinceMs);
      return sum + (sent * withinMs) / Math.max(1, endMs - startMs);
    }, 0);
  const possible = lengthOf(span) <= DAY_MS / 2 && packets <= MOST_PACKETS;
  const few = timed.every(({ points }) => points.length <= FEW_RECORDS);
  return { possible, close: possible && few && lengthOf(span) <= CLOSE_MS };
}

export type Detail = 'auto' | 'bands' | 'packets';

export function useLines(own: Ends[], compared: Ends[], period: periods.Period, detail: Detail) {
  const options = { live: periods.isLive(period), keep: true };
  const close = lengthOf(periods.spanOf(period, nowMs())) <= CLOSE_MS;
  const asked = {
    ...settingsOf(periods.widened(period, close ? LEAD_MS : 0)),
    points: MOST_POINTS,
  };
  const useOther = (path: Ends | undefined) =>
    useApi<TimelineAnswer>(
      path ? '/timeline' : null,
      { ...path, ...asked, direction: 'to' },
      options,
    );
  const timeline = useApi<TimelineAnswer>('/timeline', { ...own[0], ...asked }, options);
  const others = [
    useOther(compared[0]),
    useOther(compared[1]),
    useOther(compared[2]),
    useOther(compared[3]),
  ];

  // A view that follows now ends where its data does, so that a stalled one draws no false gap.
  const span = periods.spanOf(period, (!timeline.loading && timeline.data?.untilMs) || nowMs());
  const answers = [timeline, ...others].flatMap(({ data }) => data ?? []);
  const lines = linesOf(answers, [...own, ...compared], span);
  const view = packetView(lines, span);
  const wanted = detail === 'packets' ? view.possible : detail === 'auto' && view.close;
  const route = wanted && timeline.data ? '/packets' : null;
  const packets = useApi<PacketsAnswer>(route, { ...own[0], ...settingsOf(period) }, options);
  return {
    timeline,
    others,
    packets,
    span,
    tooManyPackets: detail === 'packets' && !view.possible,
    lines: packets.data ? withPackets(lines, packets.data, span) : lines,
  };
}

export type Loading = ReturnType<typeof useLines>;

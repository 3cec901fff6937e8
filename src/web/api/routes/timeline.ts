import { routeChanges } from '../../../analysis/change/routes.js';
import { timelineOf } from '../../../analysis/timeline.js';
import type { Archive, Filter, Series } from '../../../archive/archive.js';
import type { Point } from '../../../archive/point.js';
import { integer } from '../../../options/kinds.js';
import { csvLine } from '../../../outputs/csv.js';
import { markersOf } from '../markers.js';
import {
  datesOf,
  DAY_MS,
  directionsOf,
  name,
  pathParameters,
  spanOf,
  spanParameters,
  type Values,
} from '../parameters.js';
import { csvReply, readingRoute } from '../route.js';
import type { HopsAnswer, TimelineAnswer } from '../types.js';

const SPAN = { usualMs: DAY_MS, longestMs: 3660 * DAY_MS };
const MOST_MARKERS = 1000;
const MOST_HOP_LISTS = 500;

const parameters = {
  ...pathParameters,
  test: name,
  task: name,
  ...spanParameters,
  points: { kind: integer({ min: 10, max: 10_000 }), default: '1500' },
} as const;

/** Scripts count on the order: new ones go at the end. */
const POINT_COLUMNS = [
  'measured',
  'failed',
  'sent',
  'lost',
  'droppedByHost',
  'duplicates',
  'reordered',
  'minNs',
  'medianNs',
  'p95Ns',
  'maxNs',
  'queueingP95Ns',
  'ipdvP95Ns',
  'throughputBps',
  'unsynchronized',
  'clockEvents',
] as const satisfies (keyof Point)[];

const timeText = (ms: number): string => new Date(ms).toISOString();

/** A view in which a filter picks all these directions, so that they get the same resolution. */
function joined(archive: Archive, directions: readonly Filter[]): Archive {
  const view: Pick<Archive, 'points' | 'records'> = {
    async *points(filter, resolution) {
      for (const ends of directions) yield* archive.points({ ...filter, ...ends }, resolution);
    },
    async *records(filter) {
      for (const ends of directions) yield* archive.records({ ...filter, ...ends });
    },
  };
  return Object.setPrototypeOf(view, archive) as Archive;
}

async function linesOf(archive: Archive, asked: Values<typeof parameters>, nowMs: number) {
  const span = spanOf(asked, nowMs, SPAN);
  const filter = { test: asked.test, task: asked.task, ...datesOf(span) };
  const view = joined(archive, directionsOf(asked));
  return { ...span, ...(await timelineOf(view, filter, { most: asked.points })) };
}

export const timelineRoute = readingRoute(
  'timeline',
  parameters,
  async (asked, { archive, nowMs }): Promise<TimelineAnswer> => {
    const lines = await linesOf(archive, asked, nowMs);
    const { markers, whole } = await markersOf(archive, directionsOf(asked), lines);
    const truncated = !whole || markers.length > MOST_MARKERS;
    return { ...lines, markers: markers.slice(-MOST_MARKERS), truncated };
  },
);

export const timelineCsvRoute = readingRoute(
  'timeline.csv',
  parameters,
  async (asked, { archive, nowMs }) => {
    const { resolution, series } = await linesOf(archive, asked, nowMs);
    const heading = ['resolution', 'start', 'end', 'source', 'destination', 'test', 'task'];
    const rows = series.flatMap(({ series: { source, destination, test, task }, points }) =>
      points.map((point) => [
        ...[resolution, timeText(point.startMs), timeText(point.endMs)],
        ...[source, destination, test, task],
        ...POINT_COLUMNS.map((column) => point[column]),
      ]),
    );
    const text = [[...heading, ...POINT_COLUMNS], ...rows].map(csvLine).join('');
    return csvReply(['timeline', asked.source, asked.destination], text);
  },
);

const keyOf = (ms: number, { series }: { series: Series }): string =>
  JSON.stringify([ms, series.task]);

export const hopsRoute = readingRoute(
  'hops',
  { ...pathParameters, task: name, ...spanParameters },
  async (asked, { archive, nowMs }): Promise<HopsAnswer> => {
    const span = spanOf(asked, nowMs, SPAN);
    const answer: HopsAnswer = { ...span, lists: [], truncated: false };
    for (const ends of directionsOf(asked)) {
      const routes = await archive.routes({ ...ends, task: asked.task, ...datesOf(span) });
      const changes = new Set(routeChanges(routes).map((each) => keyOf(each.atMs, each)));
      const newest = routes.toSorted((a, b) => a.startMs - b.startMs).slice(-MOST_HOP_LISTS);
      answer.truncated ||= routes.length > MOST_HOP_LISTS;
      for (const route of newest) {
        answer.lists.push({
          ...route,
          changed: changes.has(keyOf(route.startMs, route)),
        });
      }
    }
    answer.lists.sort((a, b) => a.startMs - b.startMs);
    return answer;
  },
);

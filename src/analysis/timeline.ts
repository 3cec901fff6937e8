import type { Archive, Filter, SeriesPoints } from '../archive/archive.js';
import { pointOfRecord } from '../archive/point.js';
import { RESOLUTION_NAMES, RESOLUTIONS, type Resolution } from '../archive/rollup/resolutions.js';
import { msOf } from '../archive/storage/tables.js';
import { usageError } from '../errors.js';
import type { Instant } from '../units/time.js';

export interface Timeline {
  resolution: 'record' | Resolution;
  series: SeriesPoints[];
}

type Span = Filter & { since: Instant | Date; until: Instant | Date };

/** Over all series. Beyond it, parsing records takes seconds where rollups take none. */
const MOST_RECORDS = 50_000;

async function pointsOf(archive: Archive, span: Span, width: Resolution): Promise<SeriesPoints[]> {
  const found = [];
  for await (const series of archive.points(span, width)) found.push(series);
  return found;
}

/** Whether the records within the span can be few enough. Those at its edges may lie outside. */
function fewRecords(series: SeriesPoints[], from: number, to: number, most: number): boolean {
  const counts = series.map(({ points }) =>
    points.reduce((sum, { startMs, endMs, measured, failed }) => {
      return startMs >= from && endMs <= to ? sum + measured + failed : sum;
    }, 0),
  );
  return (
    counts.every((count) => count <= most) && counts.reduce((a, b) => a + b, 0) <= MOST_RECORDS
  );
}

/** Undefined if they turn out to be too many. */
async function recordsOf(archive: Archive, span: Span, most: number) {
  const found = new Map<string, SeriesPoints>();
  let total = 0;
  for await (const record of archive.records(span)) {
    const { source, destination, test, task } = record;
    const series = { source: source.name, destination: destination.name, test, task };
    const label = JSON.stringify(series);
    const entry = found.get(label) ?? { series, points: [] };
    found.set(label, entry);
    if (entry.points.push(pointOfRecord(record)) > most || ++total > MOST_RECORDS) return undefined;
  }
  return [...found.values()];
}

/**
 * The finest view of a span that gives no series more than `most` points, and that retention has
 * not cut into: records, or else rollups. Days are the last resort, however many they are.
 */
export async function timelineOf(
  archive: Archive,
  span: Span,
  { most }: { most: number },
): Promise<Timeline> {
  if (!(most >= 1)) throw usageError('A timeline needs room for at least one point.');
  const [from, to] = [msOf(span.since), msOf(span.until)];
  const horizons = await archive.horizons();
  const whole = (name: 'records' | Resolution): boolean => (horizons[name] ?? -Infinity) <= from;
  const fitting = RESOLUTION_NAMES.filter((name) => {
    return Math.ceil(to / RESOLUTIONS[name]) - Math.floor(from / RESOLUTIONS[name]) <= most;
  });
  // Where retention has cut into all of them, the one that reaches furthest back.
  const furthest = fitting.toSorted((a, b) => (horizons[a] ?? 0) - (horizons[b] ?? 0))[0];
  const resolution = fitting.find(whole) ?? furthest ?? '1d';
  const series = await pointsOf(archive, span, resolution);
  const recordsHold = whole('records') || (horizons.records ?? 0) <= (horizons[resolution] ?? 0);
  const records =
    recordsHold && fewRecords(series, from, to, most) && (await recordsOf(archive, span, most));
  return records ? { resolution: 'record', series: records } : { resolution, series };
}

import type { Series } from '../../../archive/archive.js';
import { pointOfRecord } from '../../../archive/point.js';
import { RESOLUTIONS } from '../../../archive/rollup/resolutions.js';
import type { ResultRecord } from '../../../record/record.js';
import { seriesKey } from '../../series.js';
import type { Period } from '../source.js';
import { freshForMs, type Cadences } from './cadence.js';
import { rowsIn, type Reader } from './reader.js';
import { refine } from './refine.js';
import { spanOf, type Span, type Track } from './track.js';

const DAY_MS = RESOLUTIONS['1d'];
/** A series without a record for this long before a period counts as new in it. */
const LOOK_BACK_MS = 31 * DAY_MS;

export interface Wanted {
  series: Series;
  degradedPercent: number;
  newest: ResultRecord | undefined;
}

async function daysOf(reader: Reader, all: Series[], period: Period): Promise<Map<string, Span[]>> {
  const days = new Map<string, Span[]>();
  const rows = rowsIn(period, '1d');
  const wishes = all.map((series) => ({ series, ...period, rows, worth: 1 }));
  await reader.points(wishes, '1d', Infinity, ({ series }, points) => {
    const spans = points.map((point) => spanOf(point, '1d'));
    if (spans.length > 0) days.set(seriesKey(series), spans);
  });
  return days;
}

/** Three days hold at least one whole day. */
function countedCadenceMs(days: Span[]): number | undefined {
  const most = Math.max(...days.map(({ measured, failed }) => measured + failed));
  return days.length >= 3 && most > 0 ? DAY_MS / most : undefined;
}

/** The tracks of the series that have anything in the period, by `seriesKey`. */
export async function tracksOf(
  { reader, cadences, nowMs }: { reader: Reader; cadences: Cadences; nowMs: number },
  wanted: Wanted[],
  period: Period,
  effort: number,
): Promise<Map<string, Track>> {
  const all = wanted.map(({ series }) => series);
  const days = await daysOf(reader, all, period);
  const tracks = new Map<string, Track>();
  for (const { series, degradedPercent, newest } of wanted) {
    const spans = days.get(seriesKey(series));
    if (!spans) continue;
    const cadenceMs =
      cadences.stated(series, newest) ??
      countedCadenceMs(spans) ??
      (await cadences.observed(series, newest));
    const track: Track = { series, cadenceMs, degradedPercent, dueUntilMs: nowMs, spans };
    const last = newest && spanOf(pointOfRecord(newest), 'record');
    if (last && nowMs - last.endMs <= freshForMs(cadenceMs)) {
      track.dueUntilMs = Math.min(nowMs, last.startMs + cadenceMs);
      track.newest = { ...last, startMs: track.dueUntilMs, endMs: nowMs };
    }
    tracks.set(seriesKey(series), track);
  }
  await refine(reader, [...tracks.values()], effort);
  return tracks;
}

/** The keys of those that were measured shortly before this time. */
export async function seenBefore(reader: Reader, all: Series[], ms: number): Promise<Set<string>> {
  const endMs = Math.floor(ms / DAY_MS) * DAY_MS;
  return new Set((await daysOf(reader, all, { startMs: endMs - LOOK_BACK_MS, endMs })).keys());
}

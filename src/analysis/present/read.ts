import type { Archive } from '../../archive/archive.js';
import { pointOfRecord } from '../../archive/point.js';
import type { Mesh } from '../../mesh/mesh.js';
import { maxAgeMsOf } from '../freshness.js';
import { latestJudged, readJudged } from '../rank/read.js';
import type { PathFilter } from '../rank/types.js';
import { pathKey, seriesKey, seriesOf } from '../series.js';
import type { Watched } from './recent.js';
import { causeOf, riseOf } from './rise.js';

/** Long enough to know the intrinsic delay under a queue that has stood for two hours. */
const HISTORY_MS = 3 * 3_600_000;
/** A record from further ahead must not pass for the newest until its time comes. */
const MOST_AHEAD_MS = 5 * 60_000;

/** A risen minimum that no route and no clock accounts for. */
export interface Lift {
  liftNs: number;
  /** The route and the clocks are known to be as before. */
  queue: boolean;
}

export async function readWatched(
  archive: Archive,
  filter: PathFilter,
  nowMs: number,
  mesh?: Mesh,
) {
  const until = new Date(nowMs + MOST_AHEAD_MS);
  const records = await latestJudged(archive, { ...filter, until });
  const all = new Map<string, Watched>();
  for (const newest of records) {
    const [series, point] = [seriesOf(newest), pointOfRecord(newest)];
    all.set(seriesKey(series), { series, newest, point, maxAgeMs: maxAgeMsOf(newest, [], mesh) });
  }
  const span = { ...filter, since: new Date(nowMs - HISTORY_MS), until };
  for await (const judged of readJudged(archive, span, '5m', records)) {
    const { series, points, queueingNs, samples } = judged;
    const watched = all.get(seriesKey(series));
    if (!watched) continue;
    watched.history = {
      points: points.slice(-2),
      queueingNs: queueingNs.slice(-2),
      samples: samples.slice(-1),
    };
    watched.minima = {
      startsMs: samples.map(({ point }) => point.startMs),
      minNs: samples.map(({ minNs }) => minNs),
      firstP95Ns: samples[0]?.p95Ns ?? null,
    };
    watched.rise = riseOf(watched.point, judged);
    watched.maxAgeMs = maxAgeMsOf(watched.newest, points, mesh);
  }
  return [...all.values()];
}

/** `all` is what the filter picked. Traces and the way back are read only if something has risen. */
export async function readLifts(
  archive: Archive,
  all: readonly Watched[],
  { source, destination }: PathFilter,
  nowMs: number,
): Promise<Map<Watched, Lift>> {
  const risen = all.flatMap((watched) => (watched.rise ? { watched, rise: watched.rise } : []));
  const lifts = new Map<Watched, Lift>();
  if (risen.length === 0) return lifts;

  const reversed = { source: destination, destination: source };
  const others = (source ?? destination) ? await readWatched(archive, reversed, nowMs) : all;
  const back = new Map<string, Watched[]>();
  for (const other of others.filter(({ series }) => series.test !== 'rtt')) {
    const key = pathKey({ source: other.series.destination, destination: other.series.source });
    back.set(key, [...(back.get(key) ?? []), other]);
  }
  const traced = new Map<string, number>();
  const until = new Date(nowMs + MOST_AHEAD_MS);
  for (const trace of await archive.latest({ source, destination, test: 'trace', until })) {
    const key = pathKey(seriesOf(trace));
    if (!trace.route?.reached) continue;
    traced.set(key, Math.max(traced.get(key) ?? 0, Date.parse(trace.start)));
  }
  for (const { watched, rise } of risen) {
    const key = pathKey(watched.series);
    const mirrors = watched.series.test === 'rtt' ? [] : (back.get(key) ?? []);
    const cause = causeOf(rise, mirrors, traced.get(key));
    if (cause !== 'clock') lifts.set(watched, { liftNs: rise.liftNs, queue: cause === 'queue' });
  }
  return lifts;
}

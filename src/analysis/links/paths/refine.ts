import type { Point } from '../../../archive/point.js';
import { RESOLUTION_NAMES, RESOLUTIONS } from '../../../archive/rollup/resolutions.js';
import type { Period } from '../source.js';
import { isMixed } from './loss.js';
import { COST, rowsIn, type Level, type Reader, type Wish } from './reader.js';
import { doubtMs, spanOf, spansOfRecords, type Span, type Track } from './track.js';

const LADDER = ['1h', '15m', '5m', 'record'] as const;
/** With fewer records to a rollup, an empty one would pass for a gap. */
const LEAST_RECORDS = 2;

interface Run extends Period {
  track: Track;
  spans: Span[];
  worth: number;
}

/** Neighbouring spans that are worth a look, so that one query serves them all. */
function runsOf(tracks: readonly Track[], worthOf: (track: Track, span: Span) => number): Run[] {
  const runs: Run[] = [];
  for (const track of tracks) {
    for (const span of track.spans) {
      const worth = worthOf(track, span);
      if (worth === 0) continue;
      const last = runs.at(-1);
      if (last?.track === track && last.endMs === span.startMs) {
        last.spans.push(span);
        last.endMs = span.endMs;
        last.worth += worth;
      } else runs.push({ track, spans: [span], startMs: span.startMs, endMs: span.endMs, worth });
    }
  }
  return runs;
}

const recordsIn = (counts: readonly (Point | Span)[]): number =>
  counts.reduce((sum, { measured, failed }) => sum + measured + failed, 0);

/** The finer spans of each of the run's, unless retention has taken any of them. */
function split({ track, spans }: Run, points: Point[], level: Level): Map<Span, Span[]> {
  const parts = new Map<Span, Span[]>();
  let [first, next] = [0, 0];
  const startOf = (at: number): number => points[at]?.startMs ?? Infinity;
  for (const span of spans) {
    while (startOf(first) < span.startMs) first++;
    while (startOf(next) < span.endMs) next++;
    const inside = points.slice(first, next);
    if (recordsIn(inside) < recordsIn([span])) continue;
    parts.set(
      span,
      level === 'record'
        ? spansOfRecords(track, points.slice(Math.max(0, first - 1), next), span)
        : inside.map((point) => spanOf(point, level)),
    );
  }
  return parts;
}

async function descend(reader: Reader, tracks: Track[], level: Level, budget: number) {
  const runs = runsOf(tracks, (track, span) =>
    level === 'record' || RESOLUTIONS[level] >= LEAST_RECORDS * track.cadenceMs
      ? doubtMs(track, span)
      : 0,
  );
  const wishes = runs.map((run) => ({
    run,
    series: run.track.series,
    startMs: run.startMs - (level === 'record' ? Math.ceil(2 * run.track.cadenceMs) : 0),
    endMs: run.endMs,
    rows: level === 'record' ? recordsIn(run.spans) + 2 : rowsIn(run, level),
    worth: run.worth,
  }));
  const parts = new Map<Span, Span[]>();
  const changed = new Set<Track>();
  await reader.points(wishes, level, budget, ({ run }, points) => {
    for (const [span, finer] of split(run, points, level)) parts.set(span, finer);
    changed.add(run.track);
  });
  for (const track of changed) track.spans = track.spans.flatMap((span) => parts.get(span) ?? span);
}

/** For the lossy rollups that are left, reads whether their loss was an outage or scattered. */
async function addBursts(reader: Reader, tracks: Track[], limit: number): Promise<void> {
  for (const resolution of RESOLUTION_NAMES.toReversed()) {
    const runs = runsOf(tracks, (track, span) =>
      span.level === resolution && isMixed(span, track.degradedPercent) ? doubtMs(track, span) : 0,
    );
    const wishes = runs.map((run): Wish & { byStart: Map<number, Span> } => ({
      ...run,
      series: run.track.series,
      rows: run.spans.length,
      byStart: new Map(run.spans.map((span) => [span.startMs, span])),
    }));
    await reader.bursts(wishes, resolution, limit - reader.spent, (wish, startMs, bursts) => {
      const span = wish.byStart.get(startMs);
      if (span) span.bursts = bursts;
    });
  }
}

/**
 * Replaces each rollup whose records are not all alike by finer ones, down to the records. A quiet
 * day so costs one row. `effort` bounds the reading, and each step gets a share of what is left.
 */
export async function refine(reader: Reader, tracks: Track[], effort: number): Promise<void> {
  const limit = reader.spent + effort;
  // Half a descent costs more and tells less than the days' own bursts.
  const lossyDays = tracks.flatMap(({ spans, degradedPercent }) =>
    spans.filter((span) => isMixed(span, degradedPercent)),
  );
  if (lossyDays.length * (LADDER.length + 1) * COST.query > effort) {
    await addBursts(reader, tracks, limit);
  }
  for (const [at, level] of LADDER.entries()) {
    await descend(reader, tracks, level, (limit - reader.spent) / (LADDER.length + 1 - at));
  }
  await addBursts(reader, tracks, limit);
}

import type { PacketsAnswer, Point, Series, Span, TimelineAnswer } from '../../api/types.js';

export type Ends = Pick<Series, 'source' | 'destination'>;

export interface Packet {
  record: string;
  sequence: number;
  sentMs: number;
  /** Null if it was lost. */
  delayNs: number | null;
}

/** One series as the charts show it. */
export interface Line {
  key: string;
  series: Series;
  /** Picks its colour, dashes and symbol. */
  look: number;
  resolution: TimelineAnswer['resolution'];
  points: Point[];
  /** Empty unless single packets are on view. */
  packets: Packet[];
}

const KINDS = new Map([
  ['delay', 'one-way'],
  ['rtt', 'round trip'],
]);

const keyOf = ({ source, destination, test, task }: Series): string =>
  JSON.stringify([source, destination, test, task]);

export const sameEnds = (a: Ends, b: Ends): boolean =>
  a.source === b.source && a.destination === b.destination;

export const timesPackets = ({ test }: Series): boolean => KINDS.has(test);

export const arrowOf = ({ test }: Series): string => (test === 'rtt' ? '⇄' : '→');

export function kindOf({ test, task }: Series): string {
  const kind = KINDS.get(test) ?? test;
  return task === test ? kind : `${kind}, ${task ?? 'run by hand'}`;
}

export const nameOf = (series: Series): string =>
  `${series.source} ${arrowOf(series)} ${series.destination} (${kindOf(series)})`;

export const overlaps = ({ sinceMs, untilMs }: Span, startMs: number, endMs: number | null) =>
  startMs < untilMs && (endMs ?? Infinity) >= sinceMs;

const charted = ({ series, points }: TimelineAnswer['series'][number]): boolean =>
  timesPackets(series) ||
  (series.test !== 'trace' && points.some((each) => each.sent > 0 || each.throughputBps !== null));

/** Each of `paths` gives its own look to its first series, so that a direction keeps its colour. */
export function linesOf(answers: TimelineAnswer[], paths: readonly Ends[], span: Span): Line[] {
  const placeOf = (series: Series) => paths.findIndex((path) => sameEnds(path, series));
  const found = answers
    .flatMap(({ series, resolution }) =>
      series.filter(charted).map((each) => ({ ...each, resolution, key: keyOf(each.series) })),
    )
    .filter(({ series }) => placeOf(series) >= 0)
    .sort(
      (a, b) =>
        Number(timesPackets(b.series)) - Number(timesPackets(a.series)) ||
        placeOf(a.series) - placeOf(b.series) ||
        a.key.localeCompare(b.key),
    );
  const taken = new Set<number>();
  let spare = paths.length;
  return found.map((line) => {
    const look = taken.has(placeOf(line.series)) ? spare++ : placeOf(line.series);
    taken.add(look);
    const points = line.points.filter(
      ({ startMs, endMs }) =>
        startMs < span.untilMs && (endMs > span.sinceMs || startMs === span.sinceMs),
    );
    return { ...line, look, points, packets: [] };
  });
}

/** A long record that began well before the span has packets in it, but no line yet. */
export function withPackets(lines: Line[], { records }: PacketsAnswer, span: Span): Line[] {
  const all = new Map(lines.map((line) => [line.key, { ...line, packets: [] as Packet[] }]));
  for (const { id, series, sequence, sentMs, delayNs } of records) {
    const key = keyOf(series);
    const look = Math.max(-1, ...[...all.values()].map((each) => each.look)) + 1;
    const fresh: Line = { key, series, look, resolution: 'record', points: [], packets: [] };
    const line = all.get(key) ?? fresh;
    all.set(key, line);
    sentMs.forEach((ms, at) => {
      if (!overlaps(span, ms, ms)) return;
      const packet = { sequence: sequence[at] ?? 0, sentMs: ms, delayNs: delayNs[at] ?? null };
      line.packets.push({ record: id, ...packet });
    });
  }
  return [...all.values()];
}

/** Splits where time went unmeasured: for more than half of a point's own length. */
export function runsOf(points: readonly Point[]): Point[][] {
  const runs: Point[][] = [];
  for (const point of points) {
    const last = runs.at(-1)?.at(-1);
    const joins = last && point.startMs - last.endMs <= (last.endMs - last.startMs) / 2;
    if (joins) runs.at(-1)?.push(point);
    else runs.push([point]);
  }
  return runs;
}

/** The item closest to the cursor, if any is within `reachMs` of it. */
export function nearest<T>(items: readonly T[], awayMs: (item: T) => number, reachMs: number) {
  let [best, leastMs]: [T | undefined, number] = [undefined, reachMs];
  for (const item of items) if (awayMs(item) <= leastMs) [best, leastMs] = [item, awayMs(item)];
  return best;
}

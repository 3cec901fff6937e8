import type { Series, SeriesPoints } from '../../archive/archive.js';
import type { RouteChange, RouteHistory } from '../change/routes.js';
import { groupBy, sumOf } from '../change/statistics.js';
import type { Link, Period } from './finding.js';
import { endOf, pointsIn, slackOf } from './periods.js';
import { keyOf, reverseKeyOf } from './troubles.js';

/** A trace with silent hops takes seconds, so it may show a change that came after its start. */
const TRACE_MS = 5000;

export interface Step extends Link {
  id: string;
  /** False where routers take turns, so that the path's packets need not have come this way. */
  sure: boolean;
}

export interface Rerouting extends RouteChange {
  balanced: boolean;
  /** When the next change undid it. */
  undoneMs: number | null;
  /** It undoes the change before. */
  undoes: boolean;
}

const sameHops = (one: RouteChange['after'], other: RouteChange['after']): boolean =>
  one.length === other.length && one.every((hop, at) => hop === null || (other[at] ?? hop) === hop);

function reroutingsOf({ changes }: RouteHistory, sinceMs: number): Rerouting[] {
  const list: Rerouting[] = [];
  for (const change of changes.filter(({ atMs }) => atMs >= sinceMs)) {
    const last = list.at(-1);
    const undoes = last?.undoes === false && sameHops(last.before, change.after);
    if (undoes) last.undoneMs = change.atMs;
    list.push({ ...change, undoneMs: null, undoes });
  }
  return list;
}

function stepsOf(route: RouteHistory['routes'][number], series: Series): Step[] {
  const { routers, end, alternatives } = route;
  const between = Array.from({ length: end?.after ?? routers.length + 1 }, (_, at) => {
    return routers[at] ?? null;
  });
  const hops = [...between, end?.address ?? series.destination];
  return hops.flatMap((to, at): Step[] => {
    const from =
      at === 0 ? series.source : alternatives.has(at - 1) ? null : (hops[at - 1] ?? null);
    const turns = alternatives.get(at);
    if (turns) return turns.map((each) => ({ id: each, from, to: each, sure: false }));
    if (to !== null) {
      // Hosts on one LAN share the gateway's address, and each has its own cable as well.
      const ids = at === 0 ? [to, `${series.source} to ${to}`] : [to];
      return ids.map((id) => ({ id, from, to, sure: true }));
    }
    // Silent hops are taken for the same only between the same two answers.
    const last = hops.findLastIndex((hop, index) => index < at && hop !== null);
    const id = `${hops[last] ?? series.source} +${at - last} ${hops.slice(at).find(Boolean) ?? ''}`;
    return [{ id, from, to, sure: true }];
  });
}

/** A rare trace, such as a follow-up, shows late what the path's most frequent one has dated. */
function withoutEchoes([main, ...others]: readonly RouteHistory[]): RouteHistory[] {
  if (!main) return [];
  const known = main.changes.flatMap(({ before, after }) => [before, after]);
  const isNews = ({ after }: RouteChange) => !known.some((hops) => sameHops(hops, after));
  return [main, ...others.map((other) => ({ ...other, changes: other.changes.filter(isNews) }))];
}

/** What the traces say about each path. */
export class Topology {
  readonly reroutings: Rerouting[];
  readonly #byPath: Map<string, Rerouting[]>;
  readonly #histories: Map<string, RouteHistory[]>;
  readonly #traces: Map<string, SeriesPoints[]>;
  readonly #steps = new Map<object, Step[]>();

  /** `traces` are the points of the trace series, which tell when traces ran. */
  constructor(histories: RouteHistory[], traces: readonly SeriesPoints[], sinceMs: number) {
    const counts = new Map(
      traces.map(({ series, points }) => [taskKeyOf(series), sumOf(points, (p) => p.measured)]),
    );
    const countOf = ({ series }: { series: Series }) => counts.get(taskKeyOf(series)) ?? 0;
    const frequentFirst = <T extends { series: Series }>(all: readonly T[]) =>
      groupBy(
        all.toSorted((a, b) => countOf(b) - countOf(a)),
        ({ series }) => keyOf(series),
      );
    this.#histories = frequentFirst(histories);
    this.#traces = frequentFirst(traces);
    this.reroutings = [...this.#histories.values()]
      .flatMap(withoutEchoes)
      .flatMap((history) => reroutingsOf(history, sinceMs));
    this.#byPath = groupBy(this.reroutings, ({ series }) => keyOf(series));
  }

  /** The links of a path at a time, and of the way back too for a round trip. */
  stepsAt(series: Series, atMs: number): Step[] | undefined {
    const [there, back] = keysOf(series).map((key) => {
      const history = this.#histories.get(key)?.[0];
      const route =
        history?.routes.findLast(({ startMs }) => startMs <= atMs) ?? history?.routes[0];
      if (!history || !route) return undefined;
      if (!this.#steps.has(route)) this.#steps.set(route, stepsOf(route, history.series));
      return this.#steps.get(route);
    });
    if (!there || series.test !== 'rtt') return there;
    const untraced = {
      id: `${keyOf(series)} back`,
      from: series.destination,
      to: null,
      sure: false,
    };
    return [...there, ...(back ?? [untraced])];
  }

  /** The time between a path's traces, or the longest that it can be. */
  paceOf(series: Series): number {
    const points = this.#traces.get(keyOf(series))?.[0]?.points ?? [];
    const [first, last] = [points[0], points.at(-1)];
    const count = sumOf(points, ({ measured }) => measured);
    if (!first || !last || count < 2) return Infinity;
    return (last.endMs - first.startMs) / (count - 1);
  }

  /** Whether the trace can be the first after `changedMs`. */
  follows({ series, atMs }: RouteChange, period: Period, changedMs = period.startMs): boolean {
    const slack = slackOf(period);
    return atMs >= changedMs - slack - TRACE_MS && atMs <= changedMs + slack + this.paceOf(series);
  }

  /** The changes of a series' route that can have come at the period's start, the nearest first. */
  reroutingsAt(series: Series, period: Period): Rerouting[] {
    const distance = ({ atMs }: Rerouting) => Math.abs(atMs - period.startMs);
    return keysOf(series)
      .flatMap((key) => this.#byPath.get(key) ?? [])
      .filter((change) => this.follows(change, period))
      .filter(({ atMs }) => atMs <= endOf(period) + slackOf(period))
      .sort((a, b) => distance(a) - distance(b));
  }

  tracedDuring(series: Series, period: Period): boolean {
    return keysOf(series).every((key) =>
      this.#traces
        .get(key)
        ?.some(({ points }) => pointsIn(points, period).some(({ measured }) => measured > 0)),
    );
  }
}

const taskKeyOf = (series: Series): string => `${keyOf(series)}\0${series.task ?? ''}`;

function keysOf(series: Series): string[] {
  return series.test === 'rtt' ? [keyOf(series), reverseKeyOf(series)] : [keyOf(series)];
}

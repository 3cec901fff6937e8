import type { Series } from '../../archive/archive.js';
import { balancedHops } from './balancing.js';
import { groupBy } from './statistics.js';

/** One trace. A silent hop is null. */
export interface TracedRoute {
  series: Series;
  startMs: number;
  hops: (string | null)[];
  reached: boolean;
}

/** A run of traces that do not contradict each other, each filling in the others' silent hops. */
export interface Route {
  startMs: number;
  routers: (string | null)[];
  /** The destination's address and the number of routers before it. Null if no trace arrived. */
  end: { address: string | null; after: number } | null;
}

export interface RouteChange {
  series: Series;
  /** The first trace that showed it. The change came between the trace before and this one. */
  atMs: number;
  before: (string | null)[];
  after: (string | null)[];
  /** The routers' addresses that left the route, and those that joined it. */
  removed: string[];
  added: string[];
}

export interface RouteHistory {
  series: Series;
  /** `alternatives` holds, by position, the routers that take turns there. */
  routes: (Route & { alternatives: Map<number, string[]> })[];
  /** Every difference between two routes in a row, even one that looks like load balancing. */
  changes: (RouteChange & { balanced: boolean })[];
}

function routeOf({ startMs, hops, reached }: TracedRoute): Route {
  // A router that reports a dead end answers at two distances, and only the first is its place.
  const routers = reached
    ? hops.slice(0, -1)
    : hops.map((hop, at) => (hops.indexOf(hop) < at ? null : hop));
  const end = reached ? { address: hops.at(-1) ?? null, after: routers.length } : null;
  return { startMs, routers: routers.slice(0, routers.findLastIndex(Boolean) + 1), end };
}

/** Silence just before the destination may be its own lost answers, so it proves no length. */
function agree(one: Route, other: Route): boolean {
  const fits = (a: Route, b: Route) => a.routers.length <= (b.end?.after ?? Infinity);
  return (
    fits(one, other) &&
    fits(other, one) &&
    one.routers.every((hop, at) => hop === null || (other.routers[at] ?? hop) === hop)
  );
}

function absorb(route: Route, { routers, end }: Route): void {
  routers.forEach((hop, at) => (route.routers[at] ??= hop));
  if (end && end.after < (route.end?.after ?? Infinity)) route.end = end;
}

/** The routers and then the destination, if a trace reached it. */
function hopsOf({ routers, end }: Route): (string | null)[] {
  if (!end) return routers;
  return [...Array.from({ length: end.after }, (_, at) => routers[at] ?? null), end.address];
}

function onlyIn(one: Route, other: Route): string[] {
  return one.routers.filter((hop): hop is string => hop !== null && !other.routers.includes(hop));
}

function historyOf(series: Series, traces: readonly TracedRoute[]): RouteHistory {
  const routes: Route[] = [];
  for (const trace of traces.toSorted((a, b) => a.startMs - b.startMs)) {
    const [route, last] = [routeOf(trace), routes.at(-1)];
    if (last && agree(last, route)) absorb(last, route);
    else routes.push(route);
  }
  const alternatives = balancedHops(routes);
  const changes = routes.flatMap((after, index) => {
    const before = routes[index - 1];
    if (!before) return [];
    const steady = (route: Route): Route => ({
      ...route,
      routers: route.routers.map((hop, at) => {
        const turns = alternatives[index]?.get(at);
        return turns && turns === alternatives[index - 1]?.get(at) ? null : hop;
      }),
    });
    return {
      series,
      atMs: after.startMs,
      before: hopsOf(before),
      after: hopsOf(after),
      removed: onlyIn(before, after),
      added: onlyIn(after, before),
      balanced: agree(steady(before), steady(after)),
    };
  });
  return {
    series,
    routes: routes.map((route, at) => ({
      ...route,
      alternatives: alternatives[at] ?? new Map<number, string[]>(),
    })),
    changes,
  };
}

export function routeHistories(traces: readonly TracedRoute[]): RouteHistory[] {
  const bySeries = groupBy(traces, ({ series }) =>
    JSON.stringify([series.source, series.destination, series.task]),
  );
  return [...bySeries.values()].flatMap((own) => (own[0] ? historyOf(own[0].series, own) : []));
}

/**
 * The changes of route in the traces of any number of series, oldest first. A hop that falls
 * silent, a trace that ends early and load balancing are no change.
 */
export function routeChanges(traces: readonly TracedRoute[]): RouteChange[] {
  return routeHistories(traces)
    .flatMap(({ changes }) => changes)
    .flatMap(({ balanced, ...change }) => (balanced ? [] : change))
    .sort((a, b) => a.atMs - b.atMs);
}

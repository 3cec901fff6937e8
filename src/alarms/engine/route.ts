import { routeChanges, routeHistories, type TracedRoute } from '../../analysis/change/routes.js';
import type { Observation } from './observation.js';
import type { Judge, Verdict } from './track.js';

/** Load balancing shows in this many differing traces, if they are no older than a day. */
const MOST_TRACES = 16;
const MEMORY_MS = 86_400_000;

export interface Routes {
  usual?: TracedRoute | undefined;
  /** The latest trace that contradicted it. */
  changed?: TracedRoute | undefined;
}

const GOOD: Verdict = { state: 'good', value: null, badness: 0, describe: () => '' };

const changeBetween = (before: TracedRoute, after: TracedRoute) =>
  routeChanges([
    { ...before, startMs: 0 },
    { ...after, startMs: 1 },
  ]).at(0);

const same = (one: TracedRoute, other: TracedRoute): boolean =>
  one.hops.length === other.hops.length && one.hops.every((hop, at) => hop === other.hops[at]);

const shown = (hops: readonly (string | null)[]): string => hops.map((hop) => hop ?? '*').join(' ');

const routersOf = ({ hops, reached }: TracedRoute) => (reached ? hops.slice(0, -1) : hops);

/** Of two traces that agree, what they show together. */
function merged(usual: TracedRoute, trace: TracedRoute): TracedRoute {
  if (usual.reached && !trace.reached) return usual;
  const known = routersOf(usual);
  const routers = routersOf(trace).map((hop, at) => hop ?? known[at] ?? null);
  // Silence just before the destination may be its own lost answer, and is no further router.
  while (usual.reached && routers.length > known.length && routers.at(-1) === null) routers.pop();
  return { ...trace, hops: trace.reached ? [...routers, trace.hops.at(-1) ?? null] : routers };
}

/** Compares each trace with the usual route. */
export class RouteJudge implements Judge {
  #recent: TracedRoute[] = [];

  constructor(public normal: Routes = {}) {}

  accept(): void {
    this.normal = { usual: this.normal.changed };
  }

  judge({ series, startMs, route }: Observation): Verdict | undefined {
    if (!route) return undefined;
    const trace = { series, startMs, hops: route.hops, reached: route.reached };
    const { usual, changed } = this.normal;
    const isNew = this.#remember(trace);
    if (usual && !changed && same(usual, trace)) return GOOD;
    const change = usual && changeBetween(usual, trace);
    const balanced = isNew && (change ?? changed) !== undefined && this.#takesTurns(trace);
    if (change && !balanced) {
      this.normal = { usual, changed: trace };
      const { before, after, removed, added } = change;
      const cause = removed.length + added.length > 0 ? [removed, added].join(' ') : undefined;
      const describe = () => `the route changed from [${shown(before)}] to [${shown(after)}]`;
      return { state: 'bad', value: null, badness: 1, cause, describe };
    }
    // With silent hops in the right places, a trace fits both routes.
    if (!balanced && changed && !changeBetween(changed, trace)) return undefined;
    this.normal = { usual: merged(usual ?? trace, trace) };
    return GOOD;
  }

  /** Returns whether it differs from the trace before. */
  #remember(trace: TracedRoute): boolean {
    const last = this.#recent.at(-1);
    if (last && same(last, trace)) return false;
    const kept = this.#recent.filter(({ startMs }) => trace.startMs - startMs < MEMORY_MS);
    this.#recent = [...kept.slice(1 - MOST_TRACES), trace];
    return true;
  }

  /** Whether the step to this trace is one of load balancing. */
  #takesTurns(trace: TracedRoute): boolean {
    const step = routeHistories(this.#recent)[0]?.changes.at(-1);
    return step?.atMs === trace.startMs && step.balanced;
  }
}

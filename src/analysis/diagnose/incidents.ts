import type { RouteChange } from '../change/routes.js';
import { groupBy } from '../change/statistics.js';
import { judge } from './causes.js';
import { clockIncidents } from './clocks.js';
import { locate } from './locate.js';
import { outageIncidents } from './outages.js';
import { cluster, coincide, startTogether } from './periods.js';
import type { Scene } from './scene.js';
import { keyOf, reverseKeyOf, type Incident, type Judged } from './troubles.js';

/** The changes of route that no figure's change has claimed. A route that flaps counts once. */
function quietReroutings(judged: readonly Judged[], { topology }: Scene): Judged[] {
  const claimed = new Set<RouteChange | undefined>(judged.map(({ route }) => route));
  const open = topology.reroutings.filter((each) => {
    return !each.balanced && !each.undoes && !claimed.has(each);
  });
  const same = groupBy(open, ({ series, removed, added }) =>
    JSON.stringify([keyOf(series), removed, added]),
  );
  return [...same.values()].flatMap((repeats) => {
    const [route] = repeats;
    if (!route) return [];
    const pace = topology.paceOf(route.series);
    return {
      series: route.series,
      points: [],
      symptoms: [],
      route,
      startMs: route.atMs,
      began: true,
      endMs: repeats.at(-1)?.undoneMs ?? null,
      precisionMs: Number.isFinite(pace) ? Math.round(pace) : 0,
      cause: 'route',
      because: repeats.length > 1 ? `a new route, taken ${repeats.length} times,` : 'a new route',
    };
  });
}

/** New routes are one event if they leave or join the same router, or are one pair's two ways. */
function sameRerouting(a: Judged, b: Judged): boolean {
  if ([keyOf(a.series), reverseKeyOf(a.series)].includes(keyOf(b.series))) return true;
  if (!a.route || !b.route) return a.route === b.route;
  const { removed, added } = a.route;
  return (
    b.route.removed.some((hop) => removed.includes(hop)) ||
    b.route.added.some((hop) => added.includes(hop))
  );
}

function incidentOf(troubles: [Judged, ...Judged[]]): Incident {
  const { cause, because, host } = troubles[0];
  return { cause, because, troubles, ...(host !== undefined && { host }) };
}

/** Judges every trouble, and gathers those that have one cause. */
export function incidentsOf(scene: Scene): Incident[] {
  const judged = [...scene.troubles.values()].flat().map((trouble) => judge(trouble, scene));
  const ofHosts = [...outageIncidents(judged, scene), ...clockIncidents(judged, scene)];
  const taken = new Set(ofHosts.flatMap(({ troubles }) => troubles));
  const rest = [...judged.filter((each) => !taken.has(each)), ...quietReroutings(judged, scene)];
  const together = (a: Judged, b: Judged) => coincide(a, b, scene.untilMs);
  const kinds = groupBy(rest, ({ cause, host, because }) =>
    cause === 'unknown' ? because : `${cause} ${host ?? ''}`,
  );
  const others = [...kinds.values()].flatMap((kind) => {
    if (kind[0]?.cause === 'host') return cluster(kind, together).map(incidentOf);
    if (kind[0]?.cause !== 'route') return cluster(kind, together).flatMap((g) => locate(g, scene));
    return cluster(kind, (a, b) => startTogether(a, b) && sameRerouting(a, b)).map(incidentOf);
  });
  return [...ofHosts, ...others];
}

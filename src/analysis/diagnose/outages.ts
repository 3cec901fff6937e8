import { groupBy } from '../change/statistics.js';
import { cluster, coincide, coreOf, workedDuring } from './periods.js';
import type { Scene } from './scene.js';
import { changeIn, isChange, keyOf, type Incident, type Judged } from './troubles.js';

/** The points at either end of an outage still deliver some packets. */
const TOTAL_LOSS = 0.8;

const isAbsent = ({ symptoms }: Judged): boolean => symptoms.some((each) => !isChange(each));
const isDown = (trouble: Judged): boolean =>
  isAbsent(trouble) ||
  (trouble.cause === 'loss' && (changeIn(trouble, 'loss')?.after ?? 0) >= TOTAL_LOSS);

interface Path {
  source: string;
  destination: string;
  down: boolean;
}

/** The paths on which some test worked meanwhile, and those of the group on which none did. */
function pathsDuring(group: readonly Judged[], scene: Scene): Path[] {
  const paths = new Map(group.map(({ series }) => [keyOf(series), { ...series, down: true }]));
  const sick = new Set(group.map(({ points }) => points));
  const core = coreOf(group, scene.untilMs);
  for (const { series, points } of scene.measurements) {
    if (sick.has(points) || !workedDuring(points, core)) continue;
    paths.set(keyOf(series), { ...series, down: false });
  }
  return [...paths.values()];
}

function blame(host: string, troubles: Judged[], why: string): Incident {
  return { cause: 'host', host, because: `the measuring host ${host} ${why}`, troubles };
}

function hostsDown(group: readonly Judged[], scene: Scene): Incident[] {
  const paths = pathsDuring(group, scene);
  const [from, to] = [groupBy(paths, (p) => p.source), groupBy(paths, (p) => p.destination)];
  const allOf = (host: string) => [...(from.get(host) ?? []), ...(to.get(host) ?? [])];
  const peersOf = (host: string) =>
    new Set(allOf(host).map((path) => (path.source === host ? path.destination : path.source)));
  const hosts = [...new Set([...from.keys(), ...to.keys()])];
  const dark = new Set(hosts.filter((host) => allOf(host).every(({ down }) => down)));
  // A host's paths may all be down only because its peers are.
  const hub = hosts.filter((host) => peersOf(host).size > 1 && allOf(host).length === paths.length);
  const dead = [...dark].filter(
    (host) => hub.includes(host) || [...peersOf(host)].some((peer) => !dark.has(peer)),
  );
  if (dead.length === 0 && dark.size === hosts.length && hosts.length > 2) {
    const because =
      'the cause cannot be told, as every path stopped at once, which points to the collector or to something that all hosts share';
    return [{ cause: 'unknown', because, troubles: [...group] }];
  }

  const left = new Set(group);
  const take = (picks: (trouble: Judged) => boolean) =>
    [...left].filter((trouble) => picks(trouble) && left.delete(trouble));
  const incidents = dead.map((host) => {
    const own = take(({ series }) => series.source === host || series.destination === host);
    return blame(host, own, 'is down or cut off');
  });
  for (const [end, byHost, why] of [
    ['source', from, 'runs none of its tests, though it answers others'],
    ['destination', to, 'answers no test, though it runs its own'],
  ] as const) {
    for (const [host, own] of byHost) {
      if (!own.every(({ down }) => down)) continue;
      const picks = (trouble: Judged) =>
        trouble.series[end] === host && isAbsent(trouble) && trouble.cause !== 'host';
      if (new Set([...left].filter(picks).map(({ series }) => keyOf(series))).size < 2) continue;
      incidents.push(blame(host, take(picks), why));
    }
  }
  return incidents.filter(({ troubles }) => troubles.length > 0);
}

/** One incident for each host whose paths all went down together. Other outages are left alone. */
export function outageIncidents(judged: readonly Judged[], scene: Scene): Incident[] {
  return cluster(judged.filter(isDown), (a, b) => coincide(a, b, scene.untilMs)).flatMap((group) =>
    hostsDown(group, scene),
  );
}

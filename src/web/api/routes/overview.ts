import { openAlarms } from '../../../alarms/history.js';
import { SEVERITIES, type Notice } from '../../../alarms/notice.js';
import { QUALITIES } from '../../../analysis/rank/quality.js';
import type { PathFilter } from '../../../analysis/rank/types.js';
import { pathStates, type PathState } from '../../../analysis/states.js';
import { name } from '../parameters.js';
import { readingRoute, type Reading } from '../route.js';
import { belongsTo } from '../series.js';
import type { OverviewAnswer, PathCell, PathSummary, State, StatesAnswer } from '../types.js';
import { leavesAlarms } from './alarms.js';
import { hostsOf } from './hosts.js';

const MOST_ALARMS = 200;
const MOST_WORST = 10;

const levelOf = (state: State): number => QUALITIES.findIndex((quality) => quality === state);

const worseFirst = (a: PathState, b: PathState): number =>
  levelOf(b.state) - levelOf(a.state) ||
  (b.lossPercent ?? 0) - (a.lossPercent ?? 0) ||
  (b.riseNs ?? b.queueingNs ?? 0) - (a.riseNs ?? a.queueingNs ?? 0);

const graverFirst = (a: Notice, b: Notice): number =>
  SEVERITIES.indexOf(b.severity) - SEVERITIES.indexOf(a.severity) || b.at.localeCompare(a.at);

function summaryOf(path: PathState): PathSummary {
  const { source, destination, state, medianNs, lossPercent, ageMs, reason, maintenance } = path;
  const { cause, riseNs } = path;
  const roundTrip = path.test === 'rtt';
  const figures = { medianNs, queueingP95Ns: path.queueingNs, lossPercent, riseNs };
  return { source, destination, state, cause, ...figures, ageMs, reason, maintenance, roundTrip };
}

/** Gives each text its place in `places`, adding those that are new. */
function placeIn(places: Map<string, number>, text: string): number {
  const place = places.get(text) ?? places.size;
  places.set(text, place);
  return place;
}

async function statesOf({ archive, mesh, source, nowMs }: Reading, filter?: PathFilter) {
  const states = (await pathStates(archive, { mesh, nowMs, filter })).filter(belongsTo(source));
  if (source.role !== 'agent') return states;
  // A record is kept by the agent that ran the test, which is usually the sender.
  return states.map((path) =>
    path.cause === 'no-data' && path.source !== source.name
      ? { ...path, reason: 'no record here; its sender may have one' }
      : path,
  );
}

export const overviewRoute = readingRoute(
  'overview',
  {},
  async (_, reading): Promise<OverviewAnswer> => {
    const { archive, mesh, source, nowMs } = reading;
    const states = await statesOf(reading);
    const alarms = (await openAlarms(archive)).toSorted(graverFirst);
    const hosts = hostsOf(
      mesh,
      states.flatMap((path) => [path.source, path.destination]),
    );
    const hostPlaces = new Map(hosts.map((host, place) => [host.name, place]));
    const reasons = new Map<string, number>();
    const counts = { excellent: 0, fair: 0, poor: 0, bad: 0, unknown: 0 };
    for (const { state } of states) counts[state]++;
    const paths = states.map((path): PathCell => [
      placeIn(hostPlaces, path.source),
      placeIn(hostPlaces, path.destination),
      path.state,
      path.medianNs,
      path.queueingNs,
      path.lossPercent,
      path.ageMs,
      placeIn(reasons, path.reason),
      path.maintenance,
      path.test === 'rtt',
      path.cause,
      path.riseNs,
    ]);
    const sick = states.filter(({ state }) => levelOf(state) > 0).sort(worseFirst);
    return {
      nowMs,
      hosts,
      paths,
      reasons: [...reasons.keys()],
      counts,
      alarms: alarms.slice(0, MOST_ALARMS),
      alarmCount: alarms.length,
      ruleCount: mesh ? (mesh.alarms?.length ?? 0) : null,
      alarmsElsewhere: leavesAlarms(source),
      worst: sick.slice(0, MOST_WORST).map(summaryOf),
    };
  },
);

export const statesRoute = readingRoute(
  'states',
  { source: name, destination: name, task: name },
  async (filter, reading): Promise<StatesAnswer> => ({
    nowMs: reading.nowMs,
    paths: await statesOf(reading, filter),
  }),
);

import type { Archive } from '../archive/archive.js';
import type { Point } from '../archive/point.js';
import type { Mesh } from '../mesh/mesh.js';
import { formatPercent } from '../outputs/text-parts.js';
import { formatDuration } from '../units/duration.js';
import { inMaintenance } from './maintenance.js';
import { readLifts, readWatched, type Lift } from './present/read.js';
import { readWindows, recentOf, type Watched } from './present/recent.js';
import { isLossy, networkLossPercent, QUALITIES, qualityOf } from './rank/quality.js';
import type { Quality, Thresholds } from './rank/quality.js';
import { byNames, expectedPaths } from './rank/read.js';
import { thresholdsOf } from './rank/settings.js';
import type { PathFilter } from './rank/types.js';
import { pathKey, type Pair } from './series.js';

export interface PathState {
  source: string;
  destination: string;
  state: Quality | 'unknown';
  /** What decided the state. The last four go with `unknown`. */
  cause: 'queueing' | 'loss' | 'rise' | 'no-data' | 'stale' | 'failed' | 'no-figures';
  /** The same in a few words. It may quote a record. */
  reason: string;
  maintenance: boolean;
  /** Of the series that decided. The figures of `rtt` are those of the round trip. */
  test: string | null;
  task: string | null;
  /** The p95 above the intrinsic delay. Like all figures, null if the state is unknown. */
  queueingNs: number | null;
  /** By how much the minimum has risen, where that may be a queue as well as a new route. */
  riseNs: number | null;
  /** Without what the measuring host dropped. */
  lossPercent: number | null;
  minNs: number | null;
  medianNs: number | null;
  p95Ns: number | null;
  sent: number | null;
  droppedByHost: number | null;
  /** A clock was not synchronized or stepped, so the three delays may hold an offset. */
  clockTrouble: boolean;
  /** Since the end of the newest record. */
  ageMs: number | null;
}

export interface StateOptions {
  mesh?: Mesh | undefined;
  nowMs?: number | undefined;
  filter?: PathFilter | undefined;
  /** They override the mesh's. */
  thresholds?: Partial<Thresholds> | undefined;
  /** Older data is stale. By default it follows from how often each task runs. */
  maxAgeMs?: number | undefined;
  /** Chooses among the tasks of a path by other limits than the classes. The highest wins. */
  urgencyOf?: ((state: PathState) => number) | undefined;
}

function unknown(
  { source, destination }: Pair,
  cause: PathState['cause'],
  reason: string,
): PathState {
  return {
    source,
    destination,
    state: 'unknown',
    cause,
    reason,
    maintenance: false,
    test: null,
    task: null,
    queueingNs: null,
    riseNs: null,
    lossPercent: null,
    minNs: null,
    medianNs: null,
    p95Ns: null,
    sent: null,
    droppedByHost: null,
    clockTrouble: false,
    ageMs: null,
  };
}

const levelOf = (state: PathState['state'] | null): number => QUALITIES.indexOf(state as Quality);

function judge(watched: Watched, found: Lift | undefined, thresholds: Thresholds): PathState {
  const { series: pair, newest: record } = watched;
  const { points, queueingNs: seenNs } = recentOf(watched);
  // A smaller one is a part of the queue that shows anyway.
  const lift = found && seenNs !== null && found.liftNs > 2 * seenNs ? found : undefined;
  const queueingNs = lift?.queue ? lift.liftNs + (seenNs ?? 0) : seenNs;
  const riseNs = lift && !lift.queue ? lift.liftNs : null;
  const sum = (name: keyof Point): number =>
    points.reduce((all, each) => all + (each[name] ?? 0), 0);
  const [sent, lost, droppedByHost] = [sum('sent'), sum('lost'), sum('droppedByHost')];
  const lossPercent = networkLossPercent({ sent, lost, droppedByHost });
  const state = qualityOf(queueingNs, lossPercent, thresholds);
  // A test that was put off says nothing against those just before it.
  if (record.status === 'failed' || (record.status === 'deferred' && state === null)) {
    return unknown(pair, 'failed', `could not measure: ${record.error?.message ?? record.status}`);
  }
  if (state === null) {
    const why = droppedByHost > 0 ? 'the measuring host dropped the packets' : 'no usable delays';
    return unknown(pair, 'no-figures', why);
  }
  const delays = points.findLast(({ minNs }) => minNs !== null);
  // Only a queue that is certain makes a path bad.
  const doubt = qualityOf(riseNs, null, { ...thresholds, badNs: Infinity });
  const doubted = doubt !== null && levelOf(doubt) > levelOf(state);
  const cause = doubted ? 'rise' : isLossy(lossPercent, thresholds) ? 'loss' : 'queueing';
  const reason = [
    lossPercent ? `${formatPercent(lossPercent, 100)} loss` : [],
    queueingNs === null ? [] : `p95 queueing ${formatDuration(queueingNs)}`,
    riseNs === null ? [] : `minimum up ${formatDuration(riseNs)} for no known cause`,
  ].flat();
  return {
    ...unknown(pair, cause, reason.join(', ')),
    state: doubted ? doubt : state,
    queueingNs,
    riseNs,
    lossPercent,
    minNs: delays?.minNs ?? null,
    medianNs: delays?.medianNs ?? null,
    p95Ns: delays?.p95Ns ?? null,
    sent,
    droppedByHost,
    clockTrouble: record.test !== 'rtt' && sum('unsynchronized') + sum('clockEvents') > 0,
  };
}

/** Positive if `a` speaks for the path rather than `b`: known, one-way, worse, and then newer. */
function precedence(a: PathState, b: PathState, { urgencyOf }: StateOptions): number {
  if (a.state === 'unknown' && b.state === 'unknown') return (b.ageMs ?? Infinity) - (a.ageMs ?? 0);
  return (
    Number(b.state === 'unknown') - Number(a.state === 'unknown') ||
    Number(b.test === 'rtt') - Number(a.test === 'rtt') ||
    (urgencyOf ? urgencyOf(a) - urgencyOf(b) : 0) ||
    levelOf(a.state) - levelOf(b.state) ||
    (a.lossPercent ?? 0) - (b.lossPercent ?? 0) ||
    (a.queueingNs ?? 0) - (b.queueingNs ?? 0)
  );
}

/**
 * The present state of each direction that delay or rtt tests measure, in the order of the names.
 * With a mesh, the paths are those that it expects and any others that have fresh data.
 */
export async function pathStates(
  archive: Archive,
  options: StateOptions = {},
): Promise<PathState[]> {
  const { mesh, filter = {}, nowMs = Date.now() } = options;
  const thresholds = thresholdsOf(options.thresholds, mesh?.ranking?.thresholds);
  const all = await readWatched(archive, filter, nowMs, mesh);
  const ageOf = ({ point }: Watched): number => Math.max(0, nowMs - point.endMs);
  const fresh = new Set(all.filter((each) => ageOf(each) <= (options.maxAgeMs ?? each.maxAgeMs)));
  await readWindows(archive, [...fresh], filter);
  const lifts = await readLifts(archive, [...fresh], filter, nowMs);

  const expected = await expectedPaths(archive, mesh, filter);
  const states = new Map(
    expected.map((pair) => [pathKey(pair), unknown(pair, 'no-data', 'no recent record')]),
  );
  for (const watched of all) {
    const { series } = watched;
    const [ageMs, stale] = [ageOf(watched), !fresh.has(watched)];
    const other = states.get(pathKey(series));
    if (stale && !other) continue;
    const state = stale
      ? unknown(series, 'stale', `no record for ${formatDuration(ageMs * 1e6)}`)
      : judge(watched, lifts.get(watched), thresholds);
    Object.assign(state, { test: series.test, task: series.task, ageMs });
    if (!other || precedence(state, other, options) > 0) states.set(pathKey(series), state);
  }
  for (const state of states.values()) state.maintenance = inMaintenance(mesh, state, nowMs);
  return [...states.values()].sort(byNames);
}

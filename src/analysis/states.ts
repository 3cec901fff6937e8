import type { Archive } from '../archive/archive.js';
import { pointOfRecord, type Point } from '../archive/point.js';
import type { Mesh } from '../mesh/mesh.js';
import { formatPercent } from '../outputs/text-parts.js';
import type { ResultRecord } from '../record/record.js';
import { formatDuration } from '../units/duration.js';
import { maxAgeMsOf } from './freshness.js';
import { inMaintenance } from './maintenance.js';
import { isLossy, networkLossPercent, QUALITIES, qualityOf } from './rank/quality.js';
import type { Quality, Thresholds } from './rank/quality.js';
import { byNames, expectedPaths, latestJudged, pathKey, readJudged } from './rank/read.js';
import { seriesKey, seriesOf, type JudgedSeries, type Pair } from './rank/read.js';
import { thresholdsOf } from './rank/settings.js';
import type { PathFilter } from './rank/types.js';

export interface PathState {
  source: string;
  destination: string;
  state: Quality | 'unknown';
  /** What decided the state. The last four go with `unknown`. */
  cause: 'queueing' | 'loss' | 'no-data' | 'stale' | 'failed' | 'no-figures';
  /** The same in a few words. It may quote a record. */
  reason: string;
  maintenance: boolean;
  /** Of the series that decided. The figures of `rtt` are those of the round trip. */
  test: string | null;
  task: string | null;
  /** The p95 above the intrinsic delay. Like all figures, null if the state is unknown. */
  queueingNs: number | null;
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

/** Long enough to know the intrinsic delay under a queue that has stood for two hours. */
const HISTORY_MS = 3 * 3_600_000;
/** A record from further ahead must not pass for the newest until its time comes. */
const MOST_AHEAD_MS = 5 * 60_000;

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

/** The newest five minutes, and while they have only begun, the five before as well. */
function recentOf(record: ResultRecord, judged: JudgedSeries | undefined) {
  const own = pointOfRecord(record);
  const last = judged?.points.at(-1);
  // A path that has just gone dead does not wait for the mean to show it.
  if (!judged || !last || last.endMs <= own.startMs || networkLossPercent(own) === 100) {
    const spreadNs = own.p95Ns === null || own.clockEvents ? null : own.p95Ns - (own.minNs ?? 0);
    return { points: [own], queueingNs: own.queueingP95Ns ?? spreadNs };
  }
  const before = judged.points.at(-2);
  const count = before?.endMs === last.startMs && 2 * last.measured < before.measured ? 2 : 1;
  const known = judged.queueingNs.slice(-count).filter((ns) => ns !== null);
  const queueingNs = known.length > 0 ? Math.round(Math.max(...known)) : null;
  return { points: judged.points.slice(-count), queueingNs };
}

function judge(record: ResultRecord, judged: JudgedSeries | undefined, thresholds: Thresholds) {
  const pair = seriesOf(record);
  const { points, queueingNs } = recentOf(record, judged);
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
  const reason = [
    lossPercent ? `${formatPercent(lossPercent, 100)} loss` : [],
    queueingNs === null ? [] : `p95 queueing ${formatDuration(queueingNs)}`,
  ].flat();
  return {
    ...unknown(pair, isLossy(lossPercent, thresholds) ? 'loss' : 'queueing', reason.join(', ')),
    state,
    queueingNs,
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
  const level = ({ state }: PathState): number => QUALITIES.indexOf(state as Quality);
  if (a.state === 'unknown' && b.state === 'unknown') return (b.ageMs ?? Infinity) - (a.ageMs ?? 0);
  return (
    Number(b.state === 'unknown') - Number(a.state === 'unknown') ||
    Number(b.test === 'rtt') - Number(a.test === 'rtt') ||
    (urgencyOf ? urgencyOf(a) - urgencyOf(b) : 0) ||
    level(a) - level(b) ||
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
  const until = new Date(nowMs + MOST_AHEAD_MS);
  const newest = await latestJudged(archive, { ...filter, until });
  const history = new Map<string, JudgedSeries>();
  const span = { ...filter, since: new Date(nowMs - HISTORY_MS), until };
  for await (const judged of readJudged(archive, span, '5m', newest)) {
    history.set(seriesKey(judged.series), judged);
  }

  const expected = await expectedPaths(archive, mesh, filter);
  const states = new Map(
    expected.map((pair) => [pathKey(pair), unknown(pair, 'no-data', 'no recent record')]),
  );
  for (const record of newest) {
    const series = seriesOf(record);
    const judged = history.get(seriesKey(series));
    const ageMs = Math.max(0, nowMs - Date.parse(record.end));
    const stale = ageMs > (options.maxAgeMs ?? maxAgeMsOf(record, judged?.points ?? [], mesh));
    const other = states.get(pathKey(series));
    if (stale && !other) continue;
    const state = stale
      ? unknown(series, 'stale', `no record for ${formatDuration(ageMs * 1e6)}`)
      : judge(record, judged, thresholds);
    Object.assign(state, { test: record.test, task: record.task, ageMs });
    if (!other || precedence(state, other, options) > 0) states.set(pathKey(series), state);
  }
  for (const state of states.values()) state.maintenance = inMaintenance(mesh, state, nowMs);
  return [...states.values()].sort(byNames);
}

import type { Archive, Series } from '../../archive/archive.js';
import { pointOfRecord } from '../../archive/point.js';
import { JUDGING_TESTS } from '../../mesh/links.js';
import type { Mesh } from '../../mesh/mesh.js';
import type { ResultRecord } from '../../record/record.js';
import { formatDuration } from '../../units/duration.js';
import { maxAgeMsOf } from '../freshness.js';
import { warns } from '../forecast/rates.js';
import { networkLossPercent } from '../rank/quality.js';

/** The newest record of a series between two hosts. */
export interface Witness {
  series: Series;
  record: ResultRecord;
  /** It went the way of the data, and not that of the acknowledgements. */
  forward: boolean;
}

export interface Scene {
  archive: Archive;
  mesh: Mesh | undefined;
  nowMs: number;
}

const HOUR_MS = 3_600_000;
const SILENCES = ['timeout', 'unreachable'];
/** One packet lost of a handful is not a rate of loss. */
const FEWEST_LOST = 5;

const endOf = ({ record }: Witness): number => Date.parse(record.end);
const newestFirst = (witnesses: readonly Witness[]): Witness[] =>
  witnesses.toSorted((a, b) => endOf(b) - endOf(a));

/** A refusal, or a fault of the measuring host, says nothing against the path. */
function foundDead(record: ResultRecord): boolean {
  const { status, error } = record;
  if (status === 'failed') return error?.owner === 'network' && SILENCES.includes(error.code);
  return networkLossPercent(pointOfRecord(record)) === 100 && !warns(record, 'nothing-arrived');
}

const gotThrough = (record: ResultRecord): boolean =>
  ['ok', 'partial'].includes(record.status) && !foundDead(record);

/** Loss in one direction is not disproved by a one-way test in the other. */
async function isOverruled(scene: Scene, dead: Witness, alive: Witness): Promise<boolean> {
  const { archive, mesh, nowMs } = scene;
  const isOld = nowMs - endOf(dead) > maxAgeMsOf(dead.record, [], mesh);
  if (isOld && endOf(alive) > endOf(dead)) return true;
  const oneWay = alive.series.test === 'delay' && dead.series.test === 'delay';
  if (oneWay && alive.forward !== dead.forward) return false;
  const aliveMs = Date.parse(alive.record.start);
  if (endOf(dead) <= aliveMs) return true;
  // Traffic that passed while this test was already dead shows a filter, not an outage.
  const [since, until] = [new Date(aliveMs - 24 * HOUR_MS), new Date(aliveMs)];
  const [then] = await archive.latest({ ...dead.series, since, until });
  return then !== undefined && foundDead(then);
}

/** Why nothing would get through, if that is so. TCP needs both directions. */
export async function outageOf(scene: Scene, all: readonly Witness[]): Promise<string | undefined> {
  const living = newestFirst(all.filter(({ record }) => gotThrough(record)));
  for (const dead of newestFirst(all.filter(({ record }) => foundDead(record)))) {
    const verdicts = await Promise.all(living.map((alive) => isOverruled(scene, dead, alive)));
    if (verdicts.includes(true)) continue;
    const { test, source, destination } = dead.series;
    const age = formatDuration(Math.max(0, scene.nowMs - endOf(dead)) * 1e6);
    const what = dead.record.status === 'failed' ? 'got no answer' : 'lost every packet';
    return `${test} from ${source} to ${destination} ${what} ${age} ago`;
  }
  return undefined;
}

/** From the newest test that tells it, preferring those that leave the path unloaded. */
export function roundTripOf(all: readonly Witness[]): { ns: number; endMs: number } | undefined {
  const witnesses = newestFirst(all);
  const oneWay = (forward: boolean): Witness | undefined =>
    witnesses.find((each) => each.forward === forward && each.record.delayNs);
  const [there, back] = [oneWay(true), oneWay(false)];
  const delayOf = ({ record }: Witness): number => record.delayNs?.median ?? NaN;
  const trusted = ({ record }: Witness): boolean =>
    record.clock?.synchronized === true && pointOfRecord(record).clockEvents === 0;
  const found = (ns: number | undefined, ...from: Witness[]) =>
    ns !== undefined && ns > 0 ? [{ ns, endMs: Math.min(...from.map(endOf)) }] : [];
  // The clocks' offset cancels in the sum, if it had no time to drift.
  const paired = there && back && Math.abs(endOf(there) - endOf(back)) < HOUR_MS / 6;
  const candidates = [
    ...witnesses.flatMap((each) => found(each.record.roundTripNs?.median, each)),
    ...(paired ? found(delayOf(there) + delayOf(back), there, back) : []),
    ...[there, back].flatMap((each) =>
      each && trusted(each) ? found(2 * delayOf(each), each) : [],
    ),
    ...witnesses.flatMap((each) => found(each.record.tcp?.rttNs?.min, each)),
  ];
  const newestMs = Math.max(...candidates.map(({ endMs }) => endMs));
  return candidates.find(({ endMs }) => endMs > newestMs - 24 * HOUR_MS);
}

/** Over the last hour: of one-way tests in the way of the data, or else of round trips. */
export async function lossOf(scene: Scene, all: readonly Witness[]): Promise<number | null> {
  const span = { since: new Date(scene.nowMs - HOUR_MS), until: new Date(scene.nowMs) };
  for (const test of JUDGING_TESTS) {
    const sum = { sent: 0, lost: 0, droppedByHost: 0 };
    for (const { series, forward } of all) {
      if (series.test !== test || (test === 'delay' && !forward)) continue;
      for await (const record of scene.archive.records({ ...series, ...span })) {
        // An outage that has ended slows no transfer.
        if (foundDead(record)) continue;
        const point = pointOfRecord(record);
        for (const name of ['sent', 'lost', 'droppedByHost'] as const) sum[name] += point[name];
      }
    }
    if (sum.sent > 0) return sum.lost < FEWEST_LOST ? null : networkLossPercent(sum);
  }
  return null;
}

import type { Point } from '../../archive/point.js';
import { counted } from '../../outputs/text-parts.js';
import { lostInNetwork } from '../change/figures.js';
import { groupBy, median, sumOf } from '../change/statistics.js';
import type { Period } from './finding.js';
import { coreOf, endOf, pointsIn, sharedPart } from './periods.js';
import type { Scene } from './scene.js';
import { localize } from './tomography.js';
import type { Step } from './topology.js';
import { changeIn, isChange, keyOf, reverseKeyOf, sizeOf } from './troubles.js';
import type { Incident, Judged, Trouble } from './troubles.js';

/** A healthy path shows less than this share of the mildest sick path's harm. */
const HEALTHY_SHARE = 0.25;
/** And it sent enough packets to have lost this many, had it crossed the fault. */
const DUE_LOSSES = 10;

interface Harm {
  delayNs: number;
  lossRatio: number;
}

/** The least that the fault did to any sick path. Infinite where it did no such harm. */
function mildestHarm(troubles: readonly Trouble[]): Harm {
  const harm = { delayNs: Infinity, lossRatio: Infinity };
  for (const trouble of troubles) {
    const delay = changeIn(trouble, 'delay', 'queueing');
    const loss = trouble.symptoms.every(isChange) ? changeIn(trouble, 'loss')?.after : 1;
    if (delay) harm.delayNs = Math.min(harm.delayNs, Math.abs(sizeOf(delay)));
    else if (loss) harm.lossRatio = Math.min(harm.lossRatio, loss);
  }
  return harm;
}

/** That no change was found is not enough: the path's data must have been able to show the harm. */
function isHealthy(points: readonly Point[], period: Period, harm: Harm, untilMs: number): boolean {
  const during = pointsIn(points, period).filter(({ sent }) => sent > 0);
  const lengthMs = endOf(period, untilMs) - period.startMs;
  const coarse = ({ startMs, endMs }: Point) => Math.min(endMs, untilMs) - startMs > 2 * lengthMs;
  if (during.length === 0 || during.some(coarse)) return false;
  if (harm.lossRatio < Infinity) {
    const due = harm.lossRatio * sumOf(during, ({ sent }) => sent);
    if (due < DUE_LOSSES || sumOf(during, lostInNetwork) >= HEALTHY_SHARE * due) return false;
  }
  if (harm.delayNs === Infinity) return harm.lossRatio < Infinity;
  const level = (some: readonly Point[]) => median(some.flatMap(({ minNs }) => minNs ?? []));
  const earlier = points.filter(({ endMs }) => endMs <= period.startMs).slice(-9);
  const moved = Math.abs(level(during) - level(earlier)) || 0;
  const queued = median(during.flatMap(({ queueingP95Ns }) => queueingP95Ns ?? []));
  return moved + queued < HEALTHY_SHARE * harm.delayNs;
}

/** The routes of the healthy paths that cross any of these links. */
function witnesses(group: readonly Trouble[], links: Set<string>, core: Period, scene: Scene) {
  const harm = mildestHarm(group);
  const atMs = (core.startMs + endOf(core)) / 2;
  const found: Step[][] = [];
  for (const [key, all] of scene.probes) {
    const troubles = scene.troubles.get(key) ?? [];
    if (troubles.some((other) => sharedPart(other, core, scene.untilMs) >= 0.2)) continue;
    for (const { series, points } of all) {
      const steps = scene.topology.stepsAt(series, atMs);
      if (!steps?.some(({ id }) => links.has(id))) continue;
      if (!isHealthy(points, core, harm, scene.untilMs)) continue;
      found.push(steps);
      break;
    }
  }
  return found;
}

/** The same for both directions, which one broken cable or busy router often hits together. */
const pairOf = ({ series }: Trouble): string => [keyOf(series), reverseKeyOf(series)].sort().join();

/** Splits troubles of one cause and one time by the links that explain them. */
export function locate(group: readonly [Judged, ...Judged[]], scene: Scene): Incident[] {
  const { cause, because } = group[0];
  const core = coreOf(group, scene.untilMs);
  const routeKey = ({ series }: Trouble) => `${String(series.test === 'rtt')} ${keyOf(series)}`;
  const paths = [...groupBy(group, routeKey).values()].map((troubles) => {
    const series = (troubles[0] ?? group[0]).series;
    return { troubles, steps: scene.topology.stepsAt(series, (core.startMs + endOf(core)) / 2) };
  });
  const traced = paths.flatMap(({ troubles, steps }) => (steps ? { troubles, steps } : []));
  const untraced = paths.filter(({ steps }) => !steps);
  const links = new Set(traced.flatMap(({ steps }) => steps.map(({ id }) => id)));
  const { parts, unexplained } = localize(
    traced.map(({ steps }) => steps),
    links.size > 0 ? witnesses(group, links, core, scene) : [],
    [...groupBy(traced.keys(), (at) => pairOf(traced[at]?.troubles[0] ?? group[0])).values()],
  );

  const troublesOf = (indexes: number[]) => indexes.flatMap((at) => traced[at]?.troubles ?? []);
  const incidents = parts.map(({ sick, location }): Incident => {
    return { cause, because, troubles: troublesOf(sick), location };
  });
  if (unexplained.length > 0) {
    incidents.push({
      cause,
      because: `${because}; no link can be named, as healthy paths cross every one`,
      troubles: troublesOf(unexplained),
      notes: ['The fault may strike only some flows, or lie where the traces do not show it.'],
    });
  }
  const strays = untraced.flatMap(({ troubles }) => troubles);
  const [only] = incidents;
  if (strays.length > 0 && only?.location && incidents.length === 1) {
    only.troubles.push(...strays);
    only.notes = [
      `${counted(untraced.length, 'sick path')} had no trace and took no part in naming links.`,
    ];
  } else if (strays.length > 0) {
    const blind =
      cause === 'unknown' ? because : `${because}; without a trace no link can be named`;
    incidents.push({ cause, because: blind, troubles: strays });
  }
  return incidents;
}

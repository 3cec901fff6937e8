import type { Point } from '../../archive/point.js';
import { SETTLING_MS } from '../rank/intrinsic.js';
import type { JudgedSeries } from '../rank/read.js';
import { INTERVAL_MS, type Watched } from './recent.js';

/** A step up of the minimum that still lasts, and is too young to be the new intrinsic delay. */
export interface Rise {
  liftNs: number;
  /** The start of the last interval with the old minimum. */
  beforeMs: number;
  /** By when it had surely happened. */
  byMs: number;
  driftNs: number;
  driftKnown: boolean;
  synchronized: boolean;
}

/** The largest one, unless a trace or a reported step of a clock explains it. */
export function riseOf(point: Point, { samples, routeChangesMs }: JudgedSeries): Rise | undefined {
  const stretch = samples.at(-1)?.stretch;
  if (!stretch || point.minNs === null) return undefined;
  const { driftNs, wanderNs, toleranceNs } = stretch;
  let rise: Rise | undefined;
  for (let at = samples.length - 1; at >= 0; at--) {
    const sample = samples[at];
    if (sample?.stretch !== stretch) break;
    const { startMs, endMs } = sample.point;
    if (sample.stepped || point.startMs - endMs >= SETTLING_MS) break;
    if (routeChangesMs.some((atMs) => atMs >= startMs)) break;
    const { floorNs, synchronized } = sample;
    // Under a falling drift, an interval's minimum lies at its end.
    const floorAt = (ms: number): number =>
      floorNs + (driftNs * (ms - (driftNs < 0 ? endMs : startMs))) / INTERVAL_MS;
    const next = samples[at + 1];
    const slots = (next?.slot ?? 0) - sample.slot;
    const stepNs = next ? next.floorNs - floorNs - (driftNs + wanderNs) * slots : Infinity;
    const liftNs = Math.round(Math.min(stepNs, point.minNs - floorAt(point.startMs)));
    if (liftNs <= Math.max(toleranceNs, rise?.liftNs ?? 0)) continue;
    const byMs = next?.point.startMs ?? point.startMs;
    const driftKnown = synchronized || stretch.floorsNs.length >= 4;
    rise = { liftNs, beforeMs: startMs, byMs, driftNs, driftKnown, synchronized };
  }
  return rise;
}

/** A clock that moves takes from one direction what it gives to the other. Null without data. */
function fellAlike(rise: Rise, { point, minima }: Watched): boolean | null {
  // The minimum of the interval that holds a fall is already the lower one.
  const at = minima?.startsMs.findLastIndex((ms) => ms < rise.beforeMs) ?? -1;
  const beforeNs =
    minima?.minNs[at] ?? (minima?.startsMs[0] === rise.beforeMs ? minima.firstP95Ns : null);
  if (beforeNs === null || point.minNs === null || point.endMs <= rise.byMs) return null;
  const sinceMs = minima?.startsMs[at] ?? rise.beforeMs;
  const driftedNs = (rise.driftNs * (point.startMs - sinceMs)) / INTERVAL_MS;
  return beforeNs - point.minNs - driftedNs > rise.liftNs / 2;
}

/** `back` holds the one-way series of the other direction, and `tracedMs` the newest full trace. */
export function causeOf(
  rise: Rise,
  back: readonly Watched[],
  tracedMs = -Infinity,
): 'clock' | 'queue' | 'unexplained' {
  const falls = back.map((watched) => fellAlike(rise, watched));
  const compared = falls.includes(false);
  if (falls.includes(true) || (!compared && !rise.driftKnown)) return 'clock';
  return tracedMs >= rise.byMs && (compared || rise.synchronized) ? 'queue' : 'unexplained';
}

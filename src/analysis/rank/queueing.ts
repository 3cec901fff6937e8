import type { Point } from '../../archive/point.js';
import { RELATIVE_ERROR } from '../../metrics/sketch.js';
import { intrinsicOf, type Intrinsic, type Sample } from './intrinsic.js';

/** What is known of a series besides its points. */
export interface Circumstances {
  intervalMs: number;
  /** Both stamps of a round trip are from one clock. */
  roundTrip: boolean;
  /** When traces first showed a new route. */
  routeChangesMs: readonly number[];
  /** How long a record's packets take, or 0 if its queueing is corrected for skew already. */
  uncorrectedMs?: number | undefined;
}

export interface Placed extends Sample {
  point: Point;
  index: number;
  stepped: boolean;
  synchronized: boolean;
  /** The intrinsic delay is taken anew from here. */
  anew: boolean;
  floorNs: number;
  /** What the clocks drift apart within a record, where nothing has corrected it. */
  smearNs: number;
  stretch: Intrinsic | null;
}

/** A trace finds a new route only at its next run. */
const TRACE_LAG_MS = 3_600_000;
/** The p95 pause between packets, in mean gaps, cannot exceed this, even between HADES groups. */
const LONGEST_PAUSE_GAPS = 20;

function samplesOf(points: readonly Point[], { intervalMs, roundTrip }: Circumstances): Placed[] {
  const samples: Placed[] = [];
  let before: Placed | undefined;
  points.forEach((point, index) => {
    const { minNs, p95Ns, clockEvents } = point;
    if (minNs === null || p95Ns === null) return;
    // A warning on every record is of a lasting offset, which is no step.
    const stepped =
      !roundTrip &&
      clockEvents > 0 &&
      (clockEvents !== point.measured ||
        !(points[index - 1] ?? points[index + 1])?.clockEvents ||
        points[index + 1]?.clockEvents === 0);
    const synchronized = roundTrip || point.unsynchronized === 0;
    before = {
      slot: Math.floor(point.startMs / intervalMs),
      minNs,
      p95Ns,
      scatterNs: point.queueingP95Ns ?? p95Ns - minNs,
      point,
      index,
      stepped,
      synchronized,
      anew: !before || stepped || before.stepped || synchronized !== before.synchronized,
      floorNs: minNs,
      smearNs: 0,
      stretch: null,
    };
    samples.push(before);
  });
  return samples;
}

/** The new route began where the minimum moved most in the time before a trace showed it. */
function markRouteChange(samples: readonly Placed[], atMs: number, intervalMs: number): void {
  let first: Placed | undefined;
  let mostNs = 0;
  samples.forEach((sample, at) => {
    const { startMs } = sample.point;
    if (sample.anew || startMs < atMs - TRACE_LAG_MS || startMs > atMs + intervalMs) return;
    const movedNs = Math.abs(sample.minNs - (samples[at - 1] ?? sample).minNs);
    if (movedNs > mostNs) [first, mostNs] = [sample, movedNs];
  });
  if (first) first.anew = true;
}

function placeFloors(samples: readonly Placed[], known: Circumstances): void {
  const { intervalMs, uncorrectedMs } = known;
  for (let from = 0, to = 1; from < samples.length; to++) {
    if (samples[to]?.anew === false) continue;
    const part = samples.slice(from, to);
    const stretch = intrinsicOf(part, part[0]?.synchronized === true, intervalMs);
    part.forEach((sample, at) => {
      sample.stretch = stretch;
      sample.floorNs = stretch.floorsNs[at] ?? sample.minNs;
      const recordMs = uncorrectedMs ?? intervalMs / Math.max(1, sample.point.measured);
      sample.smearNs = (Math.abs(stretch.driftNs) * recordMs) / intervalMs;
    });
    from = to;
  }
}

/** Drift within a record looks like a queue. Under it, only the IPDV still shows the real one. */
function withoutDrift({ scatterNs, smearNs, stretch, point }: Placed): number {
  if (!stretch || smearNs === 0 || scatterNs < 0.8 * smearNs) return scatterNs;
  const pause = Math.min(1, (LONGEST_PAUSE_GAPS * point.measured) / Math.max(1, point.sent));
  const gainedNs = stretch.driftNs > 0 ? smearNs * pause : 0;
  const ipdvNs = (point.ipdvP95Ns ?? 0) - gainedNs;
  return Math.min(scatterNs, Math.max(0, scatterNs - smearNs, ipdvNs));
}

function queueingAt(samples: readonly Placed[], at: number): number | null {
  const before = at > 0 ? samples[at - 1] : undefined;
  const sample = samples[at];
  const after = samples[at + 1];
  if (!sample?.stretch || (sample.stepped && sample.point.queueingP95Ns === null)) return null;
  const { floorNs, slot, scatterNs } = sample;
  const { driftNs, wanderNs, toleranceNs } = sample.stretch;
  // Where the floor moves inside this interval, a neighbour has the higher of the two.
  const shiftNs = Math.max(
    0,
    before ? before.floorNs + driftNs * (slot - before.slot) - floorNs : 0,
    after ? after.floorNs + driftNs * (slot - after.slot) - floorNs : 0,
  );
  const movedNs = (shiftNs + Math.abs(driftNs)) * (1 + 3 * RELATIVE_ERROR);
  const aboveNs = Math.max(0, sample.p95Ns - floorNs - movedNs - 4 * wanderNs);
  const ownNs = withoutDrift(sample);
  const usualNs = Math.min(
    before ? withoutDrift(before) : Infinity,
    after ? withoutDrift(after) : Infinity,
  );
  // A record that spans the shift takes the shift for its own queueing.
  const spansShift =
    shiftNs > toleranceNs &&
    scatterNs > 0.9 * shiftNs &&
    ownNs < 1.05 * shiftNs + 2 * usualNs + toleranceNs;
  if (spansShift) return Math.max(aboveNs, Math.min(ownNs, usualNs));
  if (sample.stepped) return ownNs;
  // At either end no neighbour can tell of a shift, and a short stretch cannot tell of drift.
  const calmEnd = (!before || !after) && ownNs <= 2 * usualNs + toleranceNs;
  const driftUnknown = !sample.synchronized && sample.stretch.floorsNs.length < 4;
  if (calmEnd || driftUnknown) return ownNs + sample.minNs - floorNs;
  return Math.max(ownNs, aboveNs);
}

export interface Queueing {
  /** For each point: the p95 delay above the intrinsic delay, or null if unknown. */
  queueingNs: (number | null)[];
  /** For each point in which packets arrived. */
  samples: Placed[];
}

export function queueingOf(points: readonly Point[], known: Circumstances): Queueing {
  const samples = samplesOf(points, known);
  for (const atMs of known.routeChangesMs) markRouteChange(samples, atMs, known.intervalMs);
  placeFloors(samples, known);
  const queueingNs = new Array<number | null>(points.length).fill(null);
  samples.forEach(({ index }, at) => {
    queueingNs[index] = queueingAt(samples, at);
  });
  return { queueingNs, samples };
}

/** One interval in which packets arrived. */
export interface Sample {
  /** The interval's number. Those without data leave a gap. */
  slot: number;
  minNs: number;
  p95Ns: number;
  /** The p95 above each record's own minimum. */
  scatterNs: number;
}

export interface Intrinsic {
  /** For each sample: its minimum, less the queue that stood through it. */
  floorsNs: number[];
  /** What the clocks drift apart in one interval, and how much that varies. */
  driftNs: number;
  wanderNs: number;
  /** The least change of the minimum that means anything. */
  toleranceNs: number;
}

const LEAST_TOLERANCE_NS = 50_000;
/** A minimum that moves faster than this between synchronized clocks is moved by the network. */
const MOST_SYNCHRONIZED_WANDER_NS = 100_000;
/** How long a higher minimum must last to be the new intrinsic delay. */
export const SETTLING_MS = 2 * 3_600_000;

const medianOf = (values: Float64Array): number => values.sort()[values.length >> 1] ?? 0;

/** Medians, so that steps and queues do not count. */
function driftOf(samples: readonly Sample[], synchronized: boolean, settling: number) {
  const changes = new Float64Array(samples.length - 1);
  let before: Sample | undefined;
  let count = 0;
  for (const sample of samples) {
    if (before) changes[count++] = (sample.minNs - before.minNs) / (sample.slot - before.slot);
    before = sample;
  }
  if (count < 3) return { driftNs: 0, wanderNs: 0 };
  const driftNs = medianOf(changes);
  const wanderNs = medianOf(changes.map((change) => Math.abs(change - driftNs)));
  if (!synchronized) return { driftNs, wanderNs };
  // A clock may claim to be synchronized and drift all the same, but no queue grows so evenly.
  const steady = count >= settling && wanderNs < Math.abs(driftNs) / 4;
  return {
    driftNs: steady ? driftNs : 0,
    wanderNs: Math.min(
      MOST_SYNCHRONIZED_WANDER_NS,
      steady ? wanderNs : wanderNs + Math.abs(driftNs),
    ),
  };
}

type Scan = Omit<Intrinsic, 'floorsNs'> & { settling: number };

/**
 * Where a rise settles as a new intrinsic delay, or -1 if it is a queue throughout. It has settled
 * once it lasts with the scatter that the path had before. If it never falls back, scatter that is
 * small beside the rise will do, and so will calm for all the time that there is.
 */
function settlingOf(
  risen: readonly { liftNs: number; scatterNs: number }[],
  calmNs: number,
  fallsBack: boolean,
  settling: number,
): number {
  let from = 0;
  for (const [at, { liftNs, scatterNs }] of risen.entries()) {
    if (scatterNs > calmNs && (fallsBack || scatterNs > liftNs / 4)) from = at + 1;
    else if (at - from + 1 >= settling) return from;
  }
  if (fallsBack) return -1;
  const calmFrom = risen.findLastIndex(({ scatterNs }) => scatterNs > calmNs) + 1;
  return calmFrom < risen.length ? calmFrom : -1;
}

/** How far a standing queue lifts each minimum above the floor that came before it in the list. */
function liftsOf(samples: readonly Sample[], scan: Scan): number[] {
  const { driftNs, wanderNs, toleranceNs, settling } = scan;
  const lifts: number[] = [];
  let floor: Sample | undefined;
  let calmNs = Infinity;
  const liftOf = ({ minNs, slot }: Sample): number =>
    floor ? minNs - floor.minNs - driftNs * (slot - floor.slot) : 0;
  const isRisen = (each: Sample): boolean =>
    floor !== undefined &&
    liftOf(each) > toleranceNs + wanderNs * (Math.abs(each.slot - floor.slot) - 1);
  for (let sample = samples[0]; sample; sample = samples[lifts.length]) {
    const at = lifts.length;
    if (!isRisen(sample)) {
      // A queue that builds up slowly must not carry the floor up with it.
      if (sample.scatterNs <= calmNs || liftOf(sample) <= 0) floor = sample;
      const earlierNs = Math.min(
        samples[at - 1]?.scatterNs ?? Infinity,
        samples[at - 2]?.scatterNs ?? Infinity,
      );
      calmNs = 2 * Math.min(sample.scatterNs, earlierNs) + LEAST_TOLERANCE_NS;
      lifts.push(0);
      continue;
    }
    const risen = [];
    for (let next = samples[at]; next && isRisen(next); next = samples[at + risen.length]) {
      risen.push({ liftNs: liftOf(next), scatterNs: next.scatterNs });
    }
    const settled = settlingOf(risen, calmNs, at + risen.length < samples.length, settling);
    const newNs = risen[settled]?.liftNs ?? 0;
    for (const { liftNs } of settled < 0 ? risen : risen.slice(0, settled)) {
      lifts.push(liftNs > newNs - toleranceNs ? Math.max(0, liftNs - newNs) : liftNs);
    }
    if (settled >= 0) floor = undefined;
  }
  return lifts;
}

/** The intrinsic delay through a stretch with no known change of route or clock. */
export function intrinsicOf(
  samples: readonly Sample[],
  synchronized: boolean,
  intervalMs: number,
): Intrinsic {
  const minimaNs = samples.map(({ minNs }) => minNs);
  if (Math.max(...minimaNs) - Math.min(...minimaNs) <= LEAST_TOLERANCE_NS) {
    return { floorsNs: minimaNs, driftNs: 0, wanderNs: 0, toleranceNs: LEAST_TOLERANCE_NS };
  }
  const settling = SETTLING_MS / intervalMs;
  const { driftNs, wanderNs } = driftOf(samples, synchronized, settling);
  const toleranceNs = Math.max(LEAST_TOLERANCE_NS, (synchronized ? 4 : 8) * wanderNs);
  const scan = { driftNs, wanderNs, toleranceNs, settling };
  const forward = liftsOf(samples, scan);
  // A queue that was there from the start shows only by its end.
  const backward = liftsOf(samples.toReversed(), scan).reverse();
  const floorsNs = minimaNs.map((ns, at) => ns - Math.max(forward[at] ?? 0, backward[at] ?? 0));
  return { floorsNs, driftNs, wanderNs, toleranceNs };
}

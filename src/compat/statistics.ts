import type { SavedSession, SessionBits } from '../owp/session.js';
import type { Slot } from '../schedule/slots.js';
import {
  heldSeconds,
  isLost,
  roundTripOf,
  rowAt,
  secondsOf,
  spanOf,
  type Leg,
  type Span,
} from './statistics-rows.js';
import { scheduleWalker, type Sample } from './statistics-samples.js';

// The figures as owstats defines them, which is not as records do (docs/files.md).

/** Extremes take in copies. One at or beyond the timeout is taken for none. */
export class Extremes {
  #least = Infinity;
  #most = -Infinity;

  constructor(private readonly bound: number) {}

  see(delay: number): void {
    this.#least = Math.min(this.#least, delay);
    this.#most = Math.max(this.#most, delay);
  }

  get min(): number | undefined {
    return this.#least < this.bound ? this.#least : undefined;
  }

  get max(): number | undefined {
    return this.#most > -this.bound ? this.#most : undefined;
  }
}

export class Series extends Extremes {
  maxError = 0;
  /** First copies by bucket. */
  readonly counts = new Map<number, number>();
}

/** The figures of one sample. */
export class Statistics {
  sent = 0;
  lost = 0;
  synchronized = true;
  /** A two-way packet seemed to arrive before it left. */
  clocksDisagree = false;
  /** One-way delay or the round trip; then, if two-way, the ways out and back. */
  readonly series: Series[];
  readonly held: Extremes;
  /** These two are by direction. */
  readonly duplicates: number[];
  readonly ttls: Uint32Array[];
  /** The buckets that any series uses, in the order of their first use. */
  readonly buckets = new Set<number>();
  /** At n − 1, how many arrivals were n-reordered (RFC 4737 §5). */
  reordered: number[] = [];
  /** The highest n that is looked for. */
  reorderingReach = 0;
  /** In this sample and, as owstats has it, all before it. */
  arrivals = 0;
  start = 0n;
  end = 0n;

  constructor(
    readonly sample: Sample,
    readonly twoWay: boolean,
    readonly timeout: bigint,
    readonly bucketWidth: number,
  ) {
    const bound = secondsOf(timeout + 1n);
    this.series = Array.from({ length: twoWay ? 3 : 1 }, () => new Series(bound));
    this.held = new Extremes(bound);
    this.duplicates = twoWay ? [0, 0] : [0];
    this.ttls = this.duplicates.map(() => new Uint32Array(256));
  }

  /** The outer edge of a bucket. A lost packet is infinitely late, so there may be none. */
  percentile({ counts }: Series, share: number): number | undefined {
    let sum = 0;
    for (const bucket of Int32Array.from(this.buckets).sort()) {
      sum += counts.get(bucket) ?? 0;
      if (sum >= share * this.sent) return bucket * this.bucketWidth;
    }
    return undefined;
  }

  jitter(series: Series): number | undefined {
    const high = this.percentile(series, 0.95);
    return high === undefined ? undefined : high - (this.percentile(series, 0.5) ?? 0);
  }

  addLoss({ received }: Leg): void {
    this.sent++;
    this.lost++;
    this.synchronized &&= received.synchronized;
    for (const each of this.series) each.maxError = Math.max(each.maxError, received.errorSeconds);
  }

  addArrival(spans: Span[], legs: Leg[], isFirstCopy: boolean): void {
    spans.forEach(({ delay, error }, index) => {
      const series = this.series[index];
      if (!series) return;
      series.see(delay);
      series.maxError = Math.max(series.maxError, error);
      if (!isFirstCopy) return;
      const edge = Math.sign(delay) * Math.ceil(Math.abs(delay / this.bucketWidth));
      // A bucket's number is a C int.
      const bucket = Math.abs(edge) < 2 ** 31 ? edge | 0 : -(2 ** 31);
      this.buckets.add(bucket);
      series.counts.set(bucket, (series.counts.get(bucket) ?? 0) + 1);
    });
    if (!isFirstCopy) return;
    this.sent++;
    this.ttls.forEach((counts, way) => {
      increment(counts, legs[way]?.ttl ?? 0);
    });
  }
}

function increment(counts: number[] | Uint32Array, index: number): void {
  counts[index] = (counts[index] ?? 0) + 1;
}

/** The packets of three and a half timeouts, and at least ten. */
function reachOf(slots: readonly Slot[], timeout: bigint): number {
  const cycle = slots.reduce((sum, { wait }) => sum + wait, 0n);
  const rate = cycle === 0n ? 0 : slots.length / secondsOf(cycle);
  return Math.max(10, Math.min(2 ** 31 - 1, Math.trunc(rate * secondsOf(timeout) * 3.5)));
}

/** An arrival is n-reordered if the n before it all have higher numbers. */
function countReordering(order: readonly number[], reach: number): number[] {
  const counts: number[] = [];
  const rising: number[] = [];
  order.forEach((packet, position) => {
    while ((order[rising.at(-1) ?? -1] ?? -1) > packet) rising.pop();
    const depth = Math.min(reach, position - 1 - (rising.at(-1) ?? -1));
    rising.push(position);
    while (counts.length < depth) counts.push(0);
    if (depth > 0) increment(counts, depth - 1);
  });
  for (let n = counts.length - 1; n > 0; n--)
    counts[n - 1] = (counts[n - 1] ?? 0) + (counts[n] ?? 0);
  return counts;
}

/** Which packets have come, a bit each: a Set would not hold a long session. */
function firstSight({ first, rows }: Sample, bits: SessionBits): (packet: number) => boolean {
  const last = rows.reduce(
    (most, row) => Math.max(most, bits.rows.getUint32(row * bits.rowBytes)),
    first,
  );
  const seen = new Uint8Array(((last - first) >> 3) + 1);
  return (packet) => {
    const [at, bit] = [(packet - first) >> 3, 1 << ((packet - first) & 7)];
    const before = seen[at] ?? 0;
    seen[at] = before | bit;
    return (before & bit) === 0;
  };
}

/** Gives the packet whose scheduled time ends the sample. */
function tally(figures: Statistics, bits: SessionBits): number {
  const { sample } = figures;
  const isNew = firstSight(sample, bits);
  const order: number[] = [];
  const replies = new Set<number>();
  let [highest, highestReply, closing] = [sample.first, sample.end - 2, sample.end - 1];
  for (const index of sample.rows) {
    const row = rowAt(bits, index);
    const { out, back } = row;
    const fresh = isNew(out.sequence);
    highest = Math.max(highest, out.sequence);
    if (isLost(row)) {
      if (fresh) figures.addLoss(out);
    } else if (back) {
      const ways = [spanOf(out), spanOf(back)];
      figures.addArrival([roundTripOf(out, back), ...ways], [out, back], fresh);
      figures.held.see(heldSeconds(out, back));
      figures.clocksDisagree ||= ways.some(({ delay }) => delay < 0);
      // A copy made on the way out has a reflector's number of its own.
      if (!fresh) increment(figures.duplicates, replies.has(back.sequence) ? 1 : 0);
      replies.add(back.sequence);
      // Where the reflector's numbers run ahead, owstats ends with the packet that got the highest.
      if (back.sequence > highestReply) [highestReply, closing] = [back.sequence, highest];
    } else {
      figures.addArrival([spanOf(out)], [out], fresh);
      figures.synchronized &&= out.sent.synchronized && out.received.synchronized;
      if (!fresh) increment(figures.duplicates, 0);
      order.push(out.sequence);
    }
  }
  figures.arrivals += order.length;
  figures.reordered = countReordering(order, figures.reorderingReach);
  return closing;
}

export function* statisticsOf(
  { request, reflected }: SavedSession,
  bits: SessionBits,
  samples: Iterable<Sample>,
  bucketWidth: number,
): Generator<Statistics> {
  const scheduled = scheduleWalker(request, bits.start);
  const reach = reachOf(request.slots, bits.timeout);
  let arrivals = 0;
  for (const sample of samples) {
    const figures = new Statistics(sample, reflected !== undefined, bits.timeout, bucketWidth);
    figures.reorderingReach = reach;
    figures.arrivals = arrivals;
    figures.start = scheduled(sample.first);
    figures.end = scheduled(tally(figures, bits));
    arrivals = figures.arrivals;
    yield figures;
  }
}

/** The TTLs that occur, in rising order. */
export const ttlsSeen = (counts: Uint32Array): number[] =>
  [...counts.keys()].filter((ttl) => counts[ttl]);

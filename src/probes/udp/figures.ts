import {
  finePercentile,
  type FineHistogram,
  type FlowDistributions,
  type ReceiverCounts,
  type SenderCounts,
  type ThreadUse,
} from '../../engine/udp-flow-counts.js';
import { wholeNs } from '../../metrics/distribution.js';
import type { Histogram } from '../../metrics/histogram.js';
import type { Distribution } from '../../record/record.js';
import type { CpuUse, Received, Sent, UdpStep } from './protocol.js';

/** A shorter flow is a few system calls, whose times say nothing of a rate. */
const SHORTEST_FLAT_OUT_NS = 1e6;
const STANDING_QUEUE_NS = 1e6;
const HISTOGRAM_BINS = 40;

/** The receiver's count at some moment of the flow. */
export type Mark = Pick<ReceiverCounts, 'packets' | 'spanNs'>;

function cpuUse({ elapsedNs, cpuNs, workNs }: ThreadUse): CpuUse | null {
  const share = (ns: number) => Math.min(1, Math.max(0, ns / elapsedNs));
  return elapsedNs > 0 ? { total: share(cpuNs), working: share(workNs) } : null;
}

function spread(fine: FineHistogram | null): Distribution | null {
  if (!fine) return null;
  const at = (percent: number) => finePercentile(fine, percent).valueNs;
  return wholeNs({ min: fine.minNs, median: at(50), p95: at(95), p99: at(99), max: fine.maxNs });
}

/** Equal bins from zero to about twice the 95th percentile. */
function evenBins(fine: FineHistogram | null): Histogram | null {
  if (!fine) return null;
  const leastNs = Math.max(1, (2 * finePercentile(fine, 95).valueNs) / HISTOGRAM_BINS);
  const decade = 10 ** Math.floor(Math.log10(leastNs));
  const widthNs = decade * ([1, 2, 5].find((digit) => digit * decade >= leastNs) ?? 10);
  const length = Math.min(HISTOGRAM_BINS, Math.floor(Math.max(0, fine.maxNs) / widthNs) + 1);
  const counts = new Array<number>(length).fill(0);
  let above = 0;
  fine.counts.forEach((count, index) => {
    const middleNs = ((fine.fromNs[index] ?? 0) + (fine.toNs[index] ?? 0)) / 2;
    const bin = Math.floor(Math.max(0, middleNs) / widthNs);
    if (bin < length) counts[bin] = (counts[bin] ?? 0) + count;
    else above += count;
  });
  return { fromNs: 0, widthNs, counts, above };
}

/** The engine times n packets from the first to the last, which is one gap too few. */
function sendingSpanNs({ gapNs, burst }: SendShape, { packets, spanNs, thread }: SenderCounts) {
  if (packets === 0) return 0;
  // The time that the last burst took lies within its gap.
  if (gapNs > 0) return burst > 1 ? Math.max(spanNs, (gapNs * packets) / burst) : spanNs + gapNs;
  const tookNs = Math.max(spanNs, thread.elapsedNs);
  return tookNs < SHORTEST_FLAT_OUT_NS ? 0 : tookNs;
}

type SendShape = Pick<UdpStep, 'gapNs' | 'burst'> & { durationNs?: number | undefined };

export function sentFigures(step: SendShape, counts: SenderCounts) {
  const { packets, ended, late, maxLatenessNs, slippedNs, blockedNs } = counts;
  const paced = step.gapNs > 0;
  const due =
    paced && ended === 'duration'
      ? Math.floor((step.durationNs ?? 0) / step.gapNs) * step.burst
      : 0;
  return {
    packets,
    spanNs: sendingSpanNs(step, counts),
    skipped: Math.min(Math.max(0, due - packets), Number.MAX_SAFE_INTEGER - packets),
    blockedNs,
    lateness: paced ? { packets: late, maxNs: maxLatenessNs, slippedNs } : null,
    offload: counts.offloaded > 0,
    cpu: cpuUse(counts.thread),
  } satisfies Sent;
}

/**
 * Behind a standing queue the bottleneck sets the pace. A token bucket lets its first packets
 * through faster, so that pace is taken from the mark on.
 */
function paceOf(counts: ReceiverCounts, queueingNs: Distribution | null, mark?: Mark) {
  const queued = (queueingNs?.median ?? 0) >= STANDING_QUEUE_NS;
  const steady = queued && mark && mark.spanNs <= counts.spanNs / 2;
  const from = steady ? mark : { packets: counts.firstPackets, spanNs: 0 };
  const pace = { packets: counts.packets - from.packets, spanNs: counts.spanNs - from.spanNs };
  return pace.packets > 0 && pace.spanNs > 0 ? pace : null;
}

export function receivedFigures(
  counts: ReceiverCounts,
  { interArrival, delayVariation }: FlowDistributions,
  mark?: Mark,
) {
  const { packets, duplicates, reordered, droppedByHost, overflowed, jitterNs } = counts;
  const queueingNs = spread(delayVariation);
  return {
    packets,
    duplicates,
    reordered,
    droppedByHost: droppedByHost ?? (overflowed ? null : 0),
    overflowed,
    pace: paceOf(counts, queueingNs, mark),
    interArrivalNs: spread(interArrival),
    interArrivalHistogram: evenBins(interArrival),
    queueingNs,
    jitterNs,
    offload: counts.offloaded > 0,
    cpu: cpuUse(counts.thread),
  } satisfies Received;
}

import { nearestRank } from '../metrics/distribution.js';

/** What a flow's thread used between its first counted packet and its last. */
export interface ThreadUse {
  elapsedNs: number;
  cpuNs: number;
  /** The part of `cpuNs` that was not spent spinning. Near `elapsedNs`, the host was the limit. */
  workNs: number;
}

/**
 * Packets by the interval in which they were sent. They add up to the total. Past 4096 intervals,
 * neighbours merge and the width doubles.
 */
export interface IntervalCounts {
  widthNs: number;
  packets: number[];
}

export interface SenderCounts {
  /** Null while it runs. */
  ended: 'count' | 'duration' | 'deadline' | 'stopped' | 'error' | null;
  /** Sequence numbers used after the warm-up. Loss is this less the receiver's `packets`. */
  packets: number;
  bytes: number;
  /** Those of `packets` that this host's own queue or firewall refused. With GSO, at least these. */
  droppedBySender: number;
  /** From the first packet's send call to the last one's. */
  spanNs: number;
  /** Packets that shared a system call, and so a send time, with others. */
  batched: number;
  /** Packets that went by GSO. */
  offloaded: number;
  /** GSO was wanted, and the kernel, the device or the path's MTU refused it. */
  offloadRefused: boolean;
  /** Packets that left more than a gap, and more than 100 µs, after their time. */
  late: number;
  maxLatenessNs: number;
  /** Schedule given up: a sender makes up at most 100 ms, at no more than twice its pace. */
  slippedNs: number;
  /** Time spent waiting for room in the socket, which means that the interface was the limit. */
  blockedNs: number;
  /** The last error, negative as Node has it, or 0. ICMP errors do not end the sending. */
  errno: number;
  intervals: IntervalCounts;
  thread: ThreadUse;
}

export interface ReceiverCounts {
  /** Distinct packets after the warm-up. */
  packets: number;
  bytes: number;
  /** One more than the highest packet's index after the warm-up: at least so many were sent. */
  expected: number;
  duplicates: number;
  /** RFC 4737 §3.3. */
  reordered: number;
  /** Over 4,194,304 packets behind, where a copy cannot be told. They are not in `packets`. */
  tooLate: number;
  warmUpPackets: number;
  strays: number;
  /** Packets that found the socket full. Null if GRO was at work: the kernel then counts batches. */
  droppedByHost: number | null;
  /** The socket was full at some time, even if `droppedByHost` is null. */
  overflowed: boolean;
  /** The socket's buffer as the kernel granted it. */
  bufferBytes: number;
  /** Packets that came in GRO batches. A batch has one stamp, so their times are only sampled. */
  offloaded: number;
  /** On this host's monotonic clock; null before the first packet. */
  firstArrival: bigint | null;
  lastArrival: bigint | null;
  /** From the first arrival to the last. */
  spanNs: number;
  /** Packets that bore the first stamp. The rate is `(packets - firstPackets) / spanNs`. */
  firstPackets: number;
  /** RFC 3550 §6.4.1; null before the second packet. */
  jitterNs: number | null;
  intervals: IntervalCounts;
  thread: ThreadUse;
}

/** The side that the flow last took is set, and the other is null. */
export interface FlowSnapshot {
  sender: SenderCounts | null;
  receiver: ReceiverCounts | null;
}

/** The bins that hold samples, in rising order. Bin i has the whole numbers `fromNs[i]` to `toNs[i]`. */
export interface FineHistogram {
  samples: number;
  /** These three are exact. */
  minNs: number;
  maxNs: number;
  meanNs: number;
  fromNs: Float64Array;
  toNs: Float64Array;
  counts: Float64Array;
}

/** From the kernel's receive stamps. A histogram without samples is null. */
export interface FlowDistributions {
  /**
   * Between successive arrivals, leaving out GRO batches; null if most packets came in those. A bin
   * spans 1/256 of its value.
   */
  interArrival: FineHistogram | null;
  /**
   * One-way delay above the least (RFC 5481 §4.2), so the clocks' offset cancels. A bin spans 1/256
   * of its distance from the first packet's delay.
   */
  delayVariation: FineHistogram | null;
}

/** By nearest rank. The true value lies within `errorNs` of `valueNs`. */
export function finePercentile(
  histogram: FineHistogram,
  percent: number,
): { valueNs: number; errorNs: number } {
  const { samples, counts, fromNs, toNs, minNs, maxNs } = histogram;
  const rank = nearestRank(percent, samples);
  if (rank <= 1) return { valueNs: minNs, errorNs: 0 };
  if (rank >= samples) return { valueNs: maxNs, errorNs: 0 };
  let seen = 0;
  const bin = counts.findIndex((count) => (seen += count) >= rank);
  const [from, to] = [fromNs[bin] ?? minNs, toNs[bin] ?? maxNs];
  return { valueNs: (from + to) / 2, errorNs: (to - from) / 2 };
}

/** Both ends' intervals side by side, at the wider of their widths. For the `ns` time format. */
export function pairIntervals(
  sent: IntervalCounts,
  received: IntervalCounts,
): { startNs: number; widthNs: number; sent: number; received: number }[] {
  const widthNs = Math.max(sent.widthNs, received.widthNs);
  const rows: ReturnType<typeof pairIntervals> = [];
  for (const [side, counts] of [['sent', sent] as const, ['received', received] as const]) {
    counts.packets.forEach((packets, index) => {
      const at = Math.floor((index * counts.widthNs) / widthNs);
      (rows[at] ??= { startNs: at * widthNs, widthNs, sent: 0, received: 0 })[side] += packets;
    });
  }
  return rows;
}

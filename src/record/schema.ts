import { z } from 'zod';
import { hostFields } from './host-schema.js';
import { pathFields } from './path-schema.js';
import { ringFields } from './ring-schema.js';
import { snmpFields } from './snmp-schema.js';
import { transferFields } from './transfer-schema.js';

const count = z.int().nonnegative();
// Not z.int(): with a peer's clock years off, a delay is beyond the safe integers.
const ns = z.number();
const text = z.string().max(4096);
const time = z.iso.datetime();

function spread<T extends z.ZodType>(field: T) {
  return z.object({ min: field, median: field, p95: field, p99: field, max: field });
}

/** Whole nanoseconds. Percentiles are by nearest rank; an even count's median is a mean of two. */
export const distributionSchema = spread(ns);
const distribution = distributionSchema.nullable();

/** Bins of equal width from `fromNs` on; `above` counts the values past the last bin. */
const histogram = z
  .object({ fromNs: ns, widthNs: ns, counts: z.array(count).max(1024), above: count })
  .nullable();
const bps = z.number().nonnegative();

/** IP bits a second. `highBps` is null where only a lower bound is known. */
const rateRange = z.object({ lowBps: bps, highBps: bps.nullable() });

const endpoint = z.object({
  name: text,
  /** Null where the name did not resolve, or no route gave this host an address. */
  address: text.nullable(),
  port: z.int().min(0).max(65_535).optional(),
});

const problem = z.object({ code: text, message: text });
const stampSource = z.enum(['hardware', 'kernel', 'user', 'unknown']);

/** Routers passed, from the TTL on arrival, and how often that changed between arrivals. */
const hopCount = z.object({ min: count, max: count, changes: count }).nullable();
/** How many packets arrived with each DSCP and each ECN value. Null where the receiver is silent. */
const marking = z.object({ dscp: z.record(text, count), ecn: z.record(text, count) }).nullable();

/** One way of a round trip. `lost` is null where the reflector's numbering does not tell. */
const way = z.object({
  lost: count.nullable(),
  delayNs: distribution,
  queueingNs: distribution,
  hopCount,
  marking,
});

const probed = z.object({ sent: count, lost: count, roundTripNs: distribution });

export const recordSchema = z.object({
  format: z.literal(1),
  id: text.min(1),
  test: text.min(1),
  /** The mesh task that asked for the test; null for a test run by hand. */
  task: text.nullable(),
  status: z.enum(['ok', 'partial', 'failed', 'deferred']),
  error: problem
    .extend({
      owner: z.enum(['local', 'peer', 'network', 'dns']),
      /** Of a deferred test: when the busy host expects to be free. */
      retryAfterNs: ns.optional(),
    })
    .optional(),
  /** The scheduled runs from `start` to `end` that did not happen. `atLeast` if too many to count. */
  skipped: z.object({ runs: count, atLeast: z.boolean().optional() }).optional(),
  /** Reasons to distrust a figure of a test that did run. */
  warnings: z.array(problem).max(64).optional(),
  source: endpoint,
  destination: endpoint,
  start: time,
  end: time,
  parameters: z.record(text, z.union([text, z.number(), z.boolean()])),

  /** Absent from a test that did not run, which is therefore never read as loss. */
  packets: z
    .object({
      scheduled: count,
      sent: count,
      received: count,
      lost: count,
      duplicates: count,
      reordered: count,
      droppedByHost: count.nullable(),
      lostInNetwork: count.nullable().optional(),
    })
    .optional(),
  delayNs: distribution.optional(),
  /** A lost packet is infinitely late (RFC 7679), and an infinite field is null. */
  delayWithLossNs: spread(ns.nullable()).nullable().optional(),
  ipdvNs: distribution.optional(),
  queueingNs: distribution.optional(),
  /** That of the opposite direction, where a one-way test measured both and found the offset. */
  reverseQueueingNs: distribution.optional(),
  sendErrorNs: distribution.optional(),
  delayHistogram: histogram.optional(),
  /** The delays or round trips above their minimum, for rollups: a sketch's cells in base64. */
  delaySketch: z.string().max(65_536).nullable().optional(),
  /** RFC 3357's loss periods, with their lengths in packets. Null without loss. */
  lossBursts: z
    .object({ count, length: spread(z.number()) })
    .nullable()
    .optional(),
  /** RFC 4737's extent, in packets, over the reordered ones. Null without reordering. */
  reorderingExtent: spread(z.number()).nullable().optional(),
  hopCount: hopCount.optional(),
  marking: marking.optional(),
  /** Without the time that the reflector held the packet. */
  roundTripNs: distribution.optional(),
  forward: way.optional(),
  backward: way.optional(),
  ...pathFields(distribution),
  ...hostFields,
  ...ringFields,
  ...snmpFields,
  ...transferFields,

  /** The first two count payload. Null where too little was sent to time it. */
  throughput: z
    .object({ sendBps: bps.nullable(), receiveBps: bps.nullable(), wireBps: bps.nullable() })
    .optional(),
  /** `startNs` counts from the end of the warm-up. Packets count where they were sent. */
  intervals: z
    .array(
      z.object({
        startNs: ns,
        durationNs: ns,
        receiveBps: bps,
        sent: count.optional(),
        received: count.optional(),
        lost: count.optional(),
        bytes: z.number().nonnegative().optional(),
        /** From the sender of a TCP test; the last two as the interval ended. */
        retransmits: count.nullable().optional(),
        rttNs: ns.nullable().optional(),
        windowBytes: count.nullable().optional(),
      }),
    )
    .max(86_401)
    .optional(),
  /** Shares of one core. */
  cpu: z.object({ sender: z.number().nullable(), receiver: z.number().nullable() }).optional(),
  /** The host that set the throughput, where the path did not. */
  limitedBy: z.enum(['sender', 'receiver']).nullable().optional(),
  /** Whether GSO and GRO were used. */
  offload: z.object({ send: z.boolean().nullable(), receive: z.boolean().nullable() }).optional(),
  pathMtu: count.nullable().optional(),
  /** Packets over a gap and 100 µs late, the worst lateness, and the schedule given up. */
  sendLateness: z.object({ packets: count, maxNs: ns, slippedNs: ns }).nullable().optional(),
  interArrivalNs: distribution.optional(),
  interArrivalHistogram: histogram.optional(),
  /** The smoothed jitter of RFC 3550. */
  jitterNs: ns.nullable().optional(),
  /** The steps of one sweep or search share an id, and count from 0. */
  series: z.object({ kind: z.enum(['sweep', 'search']), id: text, step: count }).optional(),
  /** On the last step of a search. `rateBps` and its `step` are null if no rate passed. */
  search: z
    .object({
      rateBps: bps.nullable(),
      step: count.nullable(),
      failedBps: bps.nullable(),
      limit: z.enum(['path', 'sender', 'receiver', 'ceiling']),
      maxLossPercent: z.number(),
    })
    .optional(),

  /** The narrowest link's rate, and what other traffic leaves of the path. */
  capacity: rateRange.optional(),
  available: rateRange.nullable().optional(),
  /** `burstBytes` is what a token bucket let through ahead of its rate. Bytes are IP bytes. */
  trains: z
    .object({ count, discarded: count, bytes: count, burstBytes: count.nullable() })
    .optional(),

  tcp: z
    .object({
      /** The receiver's count and time. */
      bytes: z.number().nonnegative(),
      elapsedNs: ns,
      streamBps: z.array(bps).max(128),
      retransmits: count.nullable(),
      /** Over the ends of the intervals: the streams' mean RTT, and the sum of their windows. */
      rttNs: distribution,
      windowBytes: distribution,
      /** What the kernels really gave. */
      congestion: text.nullable(),
      segmentBytes: count.nullable(),
      bufferBytes: z.object({ sender: count.nullable(), receiver: count.nullable() }),
      /** The server's limit, where it stood in for a rate. */
      rateCapBps: bps.nullable(),
      /** `increaseNs` is the difference of the medians. */
      latency: z.object({ idle: probed, loaded: probed, increaseNs: ns.nullable() }).optional(),
    })
    .optional(),

  /** The least exact source of any stamp behind the delays. A stock peer does not name its own. */
  timestamps: z.object({ send: stampSource, receive: stampSource }).optional(),
  clock: z
    .object({
      /** Both ends claim it. */
      synchronized: z.boolean(),
      /** The sum of both ends' estimates; null where an end has none. */
      errorNs: ns.nullable(),
      /** A clock stepped during the test, so delays before and after cannot be compared. */
      stepped: z.boolean().optional(),
      leapSecond: z.boolean().optional(),
      /** Destination minus source, at `start`. */
      offsetNs: ns.optional(),
      offsetBoundNs: ns.optional(),
      skewPpm: z.number().nullable().optional(),
    })
    .optional(),
});

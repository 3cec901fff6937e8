import { z } from 'zod';
import { bytes, defineMessage } from '../../protocols/peer/message.js';
import { distributionSchema } from '../../record/schema.js';
import { LIMITS } from './kinds.js';

/*
 * One call serves one direction:
 *
 *   client                        server
 *   Open                    →
 *                           ←     Offer
 *   the token, by UDP       →
 *                           ←     Heard
 *                           ←     a secret, by UDP     (only if the server is to send)
 *   Proof                   →
 *   the sender's Tried and the receiver's Seen, until the sender's Fitted
 *   Step                    →
 *                           ←     Ready
 *   the flow, with the receiver's Stop if it is interrupted; the sender's Finished
 *                           ←     Counted              (only if the server received)
 *   the next Step, or the end of the call
 */

export const SECRET_BYTES = 16;
export const TAG_BYTES = 4;
export const HEADER_BYTES = 16 + TAG_BYTES;

const count = z.int().nonnegative();
const ns = z.number().nonnegative();
const port = z.int().min(0).max(65_535);
const mtu = z.int().min(68).max(65_535);
const exactly = (length: number) => bytes(length).refine((value) => value.length === length);
const cpu = z.object({ total: z.number().min(0), working: z.number().min(0).nullable() });
const intervals = z.object({ widthNs: z.int().min(1e9), packets: z.array(count).max(4097) });

export const Open = defineMessage('udp', {
  direction: z.enum(['to', 'from']),
  dscp: z.int().min(0).max(63),
});
export const Offer = defineMessage('udp.offer', {
  port,
  token: exactly(SECRET_BYTES),
  firstPort: port,
  lastPort: port,
  maxBitsPerSecond: z.number().positive().optional(),
});
export const Heard = defineMessage('udp.heard', {});
export const Proof = defineMessage('udp.proof', { secret: exactly(SECRET_BYTES) });

export const Tried = defineMessage('udp.tried', { payloadBytes: count });
export const Seen = defineMessage('udp.seen', { arrived: z.boolean() });
export const Fitted = defineMessage('udp.fitted', { mtu });

export const Step = defineMessage('udp.step', {
  tag: exactly(TAG_BYTES),
  payloadBytes: z.int().min(HEADER_BYTES).max(LIMITS.payloadBytes),
  gapNs: ns.max(LIMITS.gapNs),
  burst: z.int().min(1).max(LIMITS.burst),
  count: z.int().min(1).max(LIMITS.count).optional(),
  durationNs: z.int().min(1).max(LIMITS.durationNs).optional(),
  omitNs: count.max(LIMITS.omitNs),
  offload: z.enum(['auto', 'on', 'off']),
});
export const Ready = defineMessage('udp.ready', {});
export const Stop = defineMessage('udp.stop', {});

export const Finished = defineMessage('udp.finished', {
  ended: z.enum(['done', 'deadline', 'stopped']),
  packets: count,
  spanNs: ns,
  skipped: count,
  blockedNs: ns,
  lateness: z.object({ packets: count, maxNs: ns, slippedNs: ns }).nullable(),
  offload: z.boolean(),
  offloadRefused: z.boolean(),
  cpu: cpu.nullable(),
  intervals,
});

export const Counted = defineMessage('udp.counted', {
  packets: count,
  duplicates: count,
  reordered: count,
  droppedByHost: count.nullable(),
  overflowed: z.boolean(),
  pace: z.object({ packets: count, spanNs: ns }).nullable(),
  interArrivalNs: distributionSchema.nullable(),
  interArrivalHistogram: z
    .object({ fromNs: ns, widthNs: ns, counts: z.array(count).max(1024), above: count })
    .nullable(),
  queueingNs: distributionSchema.nullable(),
  jitterNs: ns.nullable(),
  offload: z.boolean(),
  cpu: cpu.nullable(),
  intervals,
});

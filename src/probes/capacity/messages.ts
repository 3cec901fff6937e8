import { z } from 'zod';
import { protocolError } from '../../protocols/exchange.js';
import { bytes, defineMessage } from '../../protocols/peer/message.js';
import { COOKIE_BYTES, TOKEN_BYTES } from './ends.js';
import { LIMITS } from './limits.js';

const packets = z.int().min(0).max(LIMITS.trainPackets);
const times = bytes(8 * LIMITS.trainPackets);
const source = z.int().min(0).max(3);

/** Opens one direction. With `from` the server sends. */
export const Request = defineMessage('capacity', {
  direction: z.enum(['to', 'from']),
  payloadBytes: z.int().min(LIMITS.leastPayload).max(LIMITS.mostPayload),
  dscp: z.int().min(0).max(63),
  patienceNs: z.number().positive().max(600e9),
});

export const Ready = defineMessage('capacity.ready', {
  port: z.int().min(1).max(65_535),
  cookie: bytes(COOKIE_BYTES),
  timeLeftNs: z.number().min(0).max(LIMITS.duration),
  capBps: z.number().min(1).nullable(),
});

/** The token that the server sent by UDP. */
export const Proof = defineMessage('capacity.proof', { token: bytes(TOKEN_BYTES) });

export const Send = defineMessage('capacity.send', {
  burst: packets,
  paced: packets,
  gapNs: z.number().min(0).max(LIMITS.trainLength),
});
export const Sent = defineMessage('capacity.sent', { times, source });

export const Collect = defineMessage('capacity.collect', { count: packets.min(1) });
export const Collected = defineMessage('capacity.collected', {
  times,
  source,
  drops: z.int().nonnegative(),
});

export const Done = defineMessage('capacity.done', {});

/** Doubles in network order, with NaN for no time. */
export function packTimes(column: Float64Array): Uint8Array {
  const packed = Buffer.alloc(8 * column.length);
  column.forEach((ns, index) => packed.writeDoubleBE(ns, 8 * index));
  return packed;
}

export function unpackTimes(packed: Uint8Array, count: number): Float64Array {
  if (packed.length === 8 * count) {
    const buffer = Buffer.from(packed);
    const column = Float64Array.from({ length: count }, (_, row) => buffer.readDoubleBE(8 * row));
    if (!column.some((ns) => Math.abs(ns) > 1e19)) return column;
  }
  throw protocolError("The peer's times do not fit the train.");
}

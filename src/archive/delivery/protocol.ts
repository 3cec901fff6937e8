import { z } from 'zod';
import { protocolError } from '../../protocols/exchange.js';
import { bytes, defineMessage } from '../../protocols/peer/message.js';
import type { Entry } from '../archive.js';

export const COLLECTOR_PORT = 8611;
export const MOST_BATCH_RECORDS = 1000;
/** A batch is closed at this size, so that a slow or shaky link still makes progress. */
export const USUAL_BATCH_BYTES = 1024 * 1024;
/** Only a batch of one record comes near it. */
export const MOST_BATCH_BYTES = 128 * 1024 * 1024;
export const PIECE_BYTES = 64 * 1024;
export const MOST_REASON_LENGTH = 60;
/** In one receipt. */
export const MOST_FOLLOW_UPS = 32;

const orderId = z.string().min(1).max(64);
/** Names a task of the agent's mesh file, and the far end of one of its paths. */
const order = z.object({
  id: orderId,
  task: z.string().max(256),
  to: z.string().max(256).optional(),
});
/** The verdict is `started`, `later` or `refused`. Any other counts as the last. */
const answer = z.object({
  id: orderId,
  verdict: z.string().max(16),
  reason: z.string().max(2048).optional(),
});
export type FollowUpOrder = z.infer<typeof order>;
export type FollowUpAnswer = z.infer<typeof answer>;

/** Opens the call. `bytes` of `Piece` follow, and then the `Receipt`. With none it is a hello. */
export const Deliver = defineMessage('deliver', {
  agent: z.string().min(1).max(256),
  /** The sender ends after this round, as `run` does, so silence will follow. */
  passing: z.boolean(),
  /** Records that wait behind this batch. */
  backlog: z.int().nonnegative(),
  bytes: z.int().min(0).max(MOST_BATCH_BYTES),
  /** The sender takes orders for follow-up tests. */
  followUps: z.boolean().optional(),
  /** To the orders of the last receipt. */
  answers: z.array(answer).max(MOST_FOLLOW_UPS).optional(),
});

export const Piece = defineMessage('piece', { data: bytes(PIECE_BYTES) });

/** Sent after the commit. Every record that it does not name is in the collector's archive. */
export const Receipt = defineMessage('receipt', {
  refused: z
    .array(z.object({ index: z.int().nonnegative(), reason: z.string().max(MOST_REASON_LENGTH) }))
    .max(MOST_BATCH_RECORDS),
  orders: z.array(order).max(MOST_FOLLOW_UPS).optional(),
});

/** A record as JSON, and its encoded packets, which may be empty. */
export interface Parcel {
  json: Buffer;
  packets: Uint8Array;
}

export const parcelOf = ({ record, packets = new Uint8Array() }: Entry): Parcel => ({
  json: Buffer.from(JSON.stringify(record)),
  packets,
});

const HEAD_BYTES = 8;

export const sizeOf = ({ json, packets }: Parcel): number =>
  HEAD_BYTES + json.length + packets.length;

/** Each parcel is its two lengths, as 32 bits in network order, and then its two parts. */
export function packBatch(parcels: readonly Parcel[]): Buffer {
  return Buffer.concat(
    parcels.flatMap(({ json, packets }) => {
      const head = Buffer.alloc(HEAD_BYTES);
      head.writeUInt32BE(json.length);
      head.writeUInt32BE(packets.length, 4);
      return [head, json, packets];
    }),
  );
}

export function unpackBatch(batch: Buffer): Parcel[] {
  const parcels: Parcel[] = [];
  let offset = 0;
  const take = (length: number): Buffer => {
    if (offset + length > batch.length) throw protocolError('The batch ends inside a record.');
    return batch.subarray(offset, (offset += length));
  };
  while (offset < batch.length) {
    if (parcels.length === MOST_BATCH_RECORDS) {
      throw protocolError(`A batch holds ${MOST_BATCH_RECORDS} records at most.`);
    }
    const head = take(HEAD_BYTES);
    parcels.push({ json: take(head.readUInt32BE()), packets: take(head.readUInt32BE(4)) });
  }
  return parcels;
}

import { z } from 'zod';
import type { SendLog } from '../../metrics/trace.js';
import { protocolError, type Exchange } from '../exchange.js';
import {
  BLOCK,
  readPart,
  readRows,
  wholeBlocks,
  writePart,
  writeRows,
  type Channel,
} from './channel.js';
import { Command } from './codes.js';
import { blockOf } from './start-stop.js';

// What two pathgauge hosts tell each other beyond RFC 4656; docs/owamp.md describes it. A message
// is a block (0 command, 4 length), then that many bytes of JSON, padded, then an HMAC. Readers
// ignore keys that they do not know, so later versions can add some.
const MOST_BYTES = 8192;

const count = z.int().nonnegative();
const tally = z.record(z.string().regex(/^\d{1,2}$/), count);

export const question = z.discriminatedUnion('ask', [
  z.object({ ask: z.literal('time') }),
  // Has no answer. `shiftNs` is added to start times to put them on the server's clock.
  z.object({
    ask: z.literal('tune'),
    shiftNs: z.number().min(-3e18).max(3e18),
    precise: z.boolean(),
  }),
  z.object({ ask: z.literal('why') }),
  z.object({ ask: z.enum(['sent', 'received']), sid: z.hex().length(32) }),
]);
export type Question = z.infer<typeof question>;

const clock = z.object({
  synchronized: z.boolean(),
  errorNs: z.number().nonnegative().nullable(),
  stepNs: z.number().nonnegative(),
  leapSecond: z.boolean(),
});

export const timeAnswer = z.object({ unixNs: z.string().regex(/^\d{1,19}$/) });
export const whyAnswer = z.object({ reason: z.string().max(1000) });

export const senderNotes = z.object({
  clock,
  /** The system's name for the error of the last send that failed. */
  sendFailure: z.string().max(40).nullable(),
});
export type SenderNotes = z.infer<typeof senderNotes>;

export const receiverNotes = z.object({
  clock,
  stamps: z.enum(['hardware', 'kernel', 'user', 'unknown']),
  socketDrops: count.nullable(),
  marking: z.object({ dscp: tally, ecn: tally }).nullable(),
  /** Duplicates beyond those that got a record. */
  extraCopies: count,
  /** Datagrams that failed the HMAC check. */
  forged: count.optional(),
});
export type ReceiverNotes = z.infer<typeof receiverNotes>;

export function* writeMessage(channel: Channel, message: object): Exchange<void> {
  const json = Buffer.from(JSON.stringify(message));
  const header = blockOf(Command.extension);
  header.writeUInt32BE(json.length, 4);
  yield* writePart(channel, Buffer.concat([header, json], BLOCK + wholeBlocks(json.length)));
}

export function* readMessage<T>(
  channel: Channel,
  header: Buffer,
  schema: z.ZodType<T>,
): Exchange<T> {
  const length = header.readUInt32BE(4);
  if (header.readUInt8(0) !== Command.extension || length > MOST_BYTES) {
    throw protocolError('A pathgauge message has a wrong header.');
  }
  const json = (yield* readPart(channel, wholeBlocks(length))).toString('utf8', 0, length);
  try {
    return schema.parse(JSON.parse(json));
  } catch {
    throw protocolError('A pathgauge message has content that this version does not understand.');
  }
}

export function* ask<T>(channel: Channel, message: Question, answer: z.ZodType<T>): Exchange<T> {
  yield* writeMessage(channel, message);
  return yield* readMessage(channel, yield* channel.read(BLOCK), answer);
}

// The answer to `sent` is followed by a row for each scheduled packet: 0 time of the send call,
// 8 best stamp, 16 its source. Times are doubles, in nanoseconds after the session's start time.
const SEND_ROW_BYTES = 17;

export function* writeSendLog(channel: Channel, log: SendLog): Exchange<void> {
  yield* writeRows(
    channel,
    { count: log.sentNs.length, rowBytes: SEND_ROW_BYTES },
    (view, at, row) => {
      view.setFloat64(at, log.calledNs[row] ?? NaN);
      view.setFloat64(at + 8, log.sentNs[row] ?? NaN);
      view.setUint8(at + 16, log.source[row] ?? 0);
    },
  );
  yield* channel.endWrite();
}

export function* readSendLog(channel: Channel, packets: number): Exchange<SendLog> {
  const log = {
    calledNs: new Float64Array(packets),
    sentNs: new Float64Array(packets),
    source: new Uint8Array(packets),
  };
  const time = (ns: number): number => (Math.abs(ns) < 2 ** 62 ? Math.round(ns) : NaN);
  yield* readRows(channel, { count: packets, rowBytes: SEND_ROW_BYTES }, (view, at, row) => {
    log.calledNs[row] = time(view.getFloat64(at));
    log.sentNs[row] = time(view.getFloat64(at + 8));
    log.source[row] = view.getUint8(at + 16);
  });
  yield* channel.endRead();
  return log;
}

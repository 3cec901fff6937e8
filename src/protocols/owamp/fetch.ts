import { NtpBase } from '../../units/ntp.js';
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
import { Accept, Command, refusalError } from './codes.js';
import { decodeRecord, encodeRecord, PacketRecords, RECORD_BYTES } from './packet-records.js';
import { readRequest, writeRequest, type SessionRequest } from './request.js';
import { blockOf, decodeSkips, encodeSkips, SKIP_BYTES, type SkipRange } from './start-stop.js';

/** What a receiver knows of a session. A packet without a record was neither seen nor given up. */
export interface SessionData {
  request: SessionRequest;
  /** Until then `nextSequence` and `skips` are not known. */
  finished: boolean;
  nextSequence: number;
  skips: SkipRange[];
  records: PacketRecords;
}

export interface FetchRequest {
  sid: Buffer;
  first: number;
  last: number;
}

/** Sequence numbers 0 to this one ask for the complete session. */
export const LAST_SEQUENCE = 0xffff_ffff;

// RFC 4656 §3.9. Fetch-Session: 0 command, 8 first, 12 last, 16 SID.
// Fetch-Ack: 0 accept, 1 finished, 4 next sequence number, 8 skip ranges, 12 records.
// Then come the request, the skip ranges and the records, each with an HMAC.

export function* readFetchRequest(channel: Channel, first: Buffer): Exchange<FetchRequest> {
  const sid = Buffer.from(yield* readPart(channel, BLOCK));
  return { sid, first: first.readUInt32BE(8), last: first.readUInt32BE(12) };
}

export function* refuseFetch(channel: Channel, accept: number = Accept.failure): Exchange<void> {
  yield* writePart(channel, blockOf(accept));
}

export function* writeSessionData(channel: Channel, data: SessionData): Exchange<void> {
  const { records, skips } = data;
  const ack = blockOf(Accept.ok, +data.finished);
  ack.writeUInt32BE(data.nextSequence, 4);
  ack.writeUInt32BE(skips.length, 8);
  ack.writeUInt32BE(records.length, 12);
  yield* writePart(channel, ack);
  yield* writeRequest(channel, data.request);

  const skipBytes = Buffer.alloc(wholeBlocks(skips.length * SKIP_BYTES));
  encodeSkips(skips, skipBytes, 0);
  yield* writePart(channel, skipBytes);

  const base = new NtpBase(data.request.start);
  yield* writeRows(channel, { count: records.length, rowBytes: RECORD_BYTES }, (view, at, row) => {
    encodeRecord(records.at(row), view, at, base);
  });
  yield* channel.endWrite();
}

/** The most records taken for a session: enough for a path that copies every packet many times. */
const mostRecords = (packets: number): number => Math.max(4 * packets, 1_000_000);

/** Fetches the complete session that `request`, with its SID and ports filled in, has set up. */
export function* fetchSession(channel: Channel, request: SessionRequest): Exchange<SessionData> {
  const command = Buffer.concat([blockOf(Command.fetchSession), request.sid]);
  command.writeUInt32BE(LAST_SEQUENCE, 12);
  yield* writePart(channel, command);

  const ack = yield* readPart(channel, BLOCK);
  if (ack.readUInt8(0) !== Accept.ok) throw refusalError('to give the results', ack.readUInt8(0));
  const ranges = ack.readUInt32BE(8);
  const count = ack.readUInt32BE(12);
  if (ranges > request.packets || count > mostRecords(request.packets)) {
    throw protocolError(
      `The server offers ${count} records and ${ranges} skipped ranges for ${request.packets} packets.`,
    );
  }
  const limits = { near: request.start, maxSlots: request.slots.length };
  yield* readRequest(channel, yield* channel.read(BLOCK), limits);
  const skipBytes = yield* readPart(channel, wholeBlocks(ranges * SKIP_BYTES));
  const skips = decodeSkips(skipBytes, ranges, request.packets);

  const base = new NtpBase(request.start);
  const records = new PacketRecords(Math.min(count, request.packets));
  yield* readRows(channel, { count, rowBytes: RECORD_BYTES }, (view, at) => {
    records.push(decodeRecord(view, at, base));
  });
  yield* channel.endRead();
  const nextSequence = Math.min(ack.readUInt32BE(4), request.packets);
  return { request, finished: ack.readUInt8(1) !== 0, nextSequence, skips, records };
}

import { crc32 } from 'node:zlib';
import type { PacketTrace } from '../metrics/trace.js';
import { instant } from '../units/time.js';
import { BitReader, BitWriter, unreadable } from './packet-bits.js';
import { LONGEST_RUN, readColumn, writeColumn, type Guess } from './packet-columns.js';

// version (8 bits), origin (signed, 64), TTL as sent (8), then Golomb codes of the socket's drops
// plus one, of the packets and of the arrivals. The columns: sent, sequence, received, TTL. Then,
// each from a new byte and only if there is room: scheduled, called. Last, a CRC-32 of it all.
const VERSION = 1;

/** The sender's columns are kept within so many bytes a packet. The eighth is the database's. */
const BYTES_PER_PACKET = 7;
const ALWAYS_ROOM_BYTES = 64;
const MAX_ROWS = 2 ** 26;

const previous: Guess = (_row, before) => before;

/** Expects each row near the time that `timeOf` gives, where that is known. */
function near(timeOf: (row: number) => number | undefined): Guess {
  return (row, before) => {
    const ns = timeOf(row) ?? NaN;
    return Number.isFinite(ns) ? ns : before;
  };
}

/**
 * Keeps every send stamp, arrival, copy and TTL exactly. `scheduledNs` and `calledNs` describe only
 * the sender, and the record's `sendErrorNs` sums them up: they are kept, in that order, where they
 * fit in seven bytes a packet, and otherwise come back as NaN.
 */
export function encodePackets(trace: PacketTrace): Uint8Array {
  const { sentNs, arrivals } = trace;
  const writer = new BitWriter();
  const origin = BigInt.asUintN(64, trace.origin);
  writer.bits(VERSION, 8);
  writer.bits(Number(origin >> 32n), 32);
  writer.bits(Number(origin & 0xffff_ffffn), 32);
  writer.bits(trace.sentTtl, 8);
  writer.golomb((trace.socketDrops ?? -1) + 1);
  writer.golomb(sentNs.length);
  writer.golomb(arrivals.sequence.length);
  writeColumn(writer, sentNs, previous);
  writeColumn(writer, arrivals.sequence, previous);
  const nearItsSend = near((row) => sentNs[arrivals.sequence[row] ?? 0]);
  writeColumn(writer, arrivals.receivedNs, nearItsSend);
  writeColumn(writer, arrivals.ttl, previous);

  const room = Math.max(ALWAYS_ROOM_BYTES, BYTES_PER_PACKET * sentNs.length);
  const nearSend = near((row) => sentNs[row]);
  let body = writer.aligned();
  for (const column of [trace.scheduledNs, trace.calledNs]) {
    writeColumn(writer, column, nearSend);
    if (writer.aligned().length > room) break;
    body = writer.aligned();
  }
  const bytes = Buffer.alloc(body.length + 4);
  bytes.set(body);
  bytes.writeUInt32BE(crc32(body), body.length);
  return bytes;
}

export function decodePackets(bytes: Uint8Array): PacketTrace {
  const body = bytes.subarray(0, -4);
  const reader = new BitReader(body);
  const version = reader.bits(8);
  if (version !== VERSION) throw unreadable(`their version is ${version}, so upgrade pathgauge`);
  if (new BitReader(bytes.subarray(-4)).bits(32) !== crc32(body)) {
    throw unreadable('their checksum is wrong');
  }
  const origin = BigInt.asIntN(64, (BigInt(reader.bits(32)) << 32n) | BigInt(reader.bits(32)));
  const sentTtl = reader.bits(8);
  const [drops, packets, copies] = [reader.golomb(), reader.golomb(), reader.golomb()];
  if (packets + 3 * copies > LONGEST_RUN * body.length || Math.max(packets, copies) > MAX_ROWS) {
    throw unreadable('they claim more rows than they can hold');
  }
  const sentNs = readColumn(reader, packets, previous);
  const sequence = new Uint32Array(readColumn(reader, copies, previous));
  const nearItsSend = near((row) => sentNs[sequence[row] ?? 0]);
  const receivedNs = readColumn(reader, copies, nearItsSend);
  const ttl = new Uint8Array(readColumn(reader, copies, previous));
  const nearSend = near((row) => sentNs[row]);
  const senderColumn = (): Float64Array =>
    reader.more() ? readColumn(reader, packets, nearSend) : new Float64Array(packets).fill(NaN);
  const [scheduledNs, calledNs] = [senderColumn(), senderColumn()];
  if (reader.more()) throw unreadable('bytes follow their end');
  return {
    origin: instant(origin),
    scheduledNs,
    sentNs,
    calledNs,
    arrivals: { sequence, receivedNs, ttl },
    sentTtl,
    socketDrops: drops === 0 ? null : drops - 1,
  };
}

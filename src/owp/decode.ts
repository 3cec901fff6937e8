import { GaugeError, messageOf } from '../errors.js';
import { BLOCK } from '../protocols/owamp/channel.js';
import { decodeRecord, PacketRecords, RECORD_BYTES } from '../protocols/owamp/packet-records.js';
import { decodePreamble, type SessionRequest } from '../protocols/owamp/request.js';
import { decodeSkips, SKIP_BYTES } from '../protocols/owamp/start-stop.js';
import { MAX_SCHEDULED_PACKETS } from '../schedule/offsets.js';
import { NtpBase } from '../units/ntp.js';
import { instant } from '../units/time.js';
import {
  Field,
  MAGIC,
  REQUEST_AT,
  SLOTS_AT,
  START_AT,
  State,
  TIMEOUT_AT,
  TWO_WAY,
  VERSION,
} from './layout.js';
import type { SavedSession } from './session.js';

const MAX_SLOTS = 2 ** 20;
/** How many packets before the last recorded one may have neither a record nor a skip range. */
const MAX_UNRECORDED = 2 ** 20;
/** The first rollover of NTP's seconds. Seen from there, a stamp lies between 1968 and 2104. */
const ERA_PIVOT = instant(2_085_978_496n * 1_000_000_000n);
const OLD_ROW_BYTES = 24;

const refusal = (code: string, cause: string): GaugeError => new GaugeError(code, 'local', cause);
const damaged = (cause: string): GaugeError => refusal('damaged', `The file is damaged: ${cause}`);

function need(bytes: Buffer, end: number, part: string): void {
  if (bytes.length >= end) return;
  const cause = `it has ${bytes.length} bytes, but ${end} are needed for ${part}.`;
  throw refusal('truncated', `The file is truncated: ${cause}`);
}

/** Throws unless the bytes, however few, could begin an .owp file. */
export function checkMagic(bytes: Buffer): void {
  if (bytes.length === 0) throw refusal('empty', 'The file is empty.');
  if (bytes.subarray(0, MAGIC.length).equals(MAGIC.subarray(0, bytes.length))) return;
  const gzipped = bytes[0] === 0x1f && bytes[1] === 0x8b;
  const cause = gzipped
    ? 'it is compressed. Unpack it with gunzip'
    : 'it does not begin with "OwA"';
  throw refusal('foreign', `This is not an .owp file: ${cause}.`);
}

function readHeader(bytes: Buffer) {
  need(bytes, 8, 'its header');
  const version = bytes.readUInt32BE(4);
  if (![2, VERSION, VERSION + TWO_WAY].includes(version)) {
    const cause = `This is an .owp file of version ${version}. Only versions 2 and 3 can be read.`;
    throw refusal('unsupported', cause);
  }
  need(bytes, REQUEST_AT, 'its header');
  const word = (at: number): number => bytes.readUInt32BE(at);
  const offset = (at: number): number => Number(bytes.readBigUInt64BE(at));
  const old = version === 2;
  const twoWay = version > TWO_WAY;
  return {
    twoWay,
    requestAt: old ? 20 : REQUEST_AT,
    rowBytes: old ? OLD_ROW_BYTES : RECORD_BYTES * (twoWay ? 2 : 1),
    finished: word(old ? 16 : 8) === State.finished,
    // twping leaves the next sequence number at 0, and version 2 has none.
    nextSequence: old || (twoWay && word(12) === 0) ? Infinity : word(12),
    skipCount: old ? 0 : word(16),
    rowCount: old ? 0 : word(20),
    skipsAt: old ? 0 : offset(24),
    rowsAt: offset(old ? 8 : 32),
  };
}

type Header = ReturnType<typeof readHeader>;

/** The codecs of the wire blame the peer; here the fault is the file's. */
function fromWire<T>(decode: () => T): T {
  try {
    return decode();
  } catch (error) {
    throw error instanceof GaugeError ? damaged(messageOf(error).replace(/^The /, 'the ')) : error;
  }
}

function readRequest(bytes: Buffer, at: number): { request: SessionRequest; end: number } {
  need(bytes, at + SLOTS_AT, 'its header');
  const request = fromWire(() => decodePreamble(bytes.subarray(at), ERA_PIVOT));
  const slots = bytes.readUInt32BE(at + 4);
  if (slots === 0 || request.packets === 0) throw damaged('its schedule is empty.');
  if (slots > MAX_SLOTS || request.packets > MAX_SCHEDULED_PACKETS) {
    const claim = `The file claims ${request.packets} packets and ${slots} slots.`;
    throw refusal('limit', `${claim} The limits are ${MAX_SCHEDULED_PACKETS} and ${MAX_SLOTS}.`);
  }
  const end = at + SLOTS_AT + (slots + 1) * BLOCK;
  need(bytes, end, 'its schedule');
  for (let slotAt = at + SLOTS_AT; slotAt < end - BLOCK; slotAt += BLOCK) {
    const type = bytes.readUInt8(slotAt);
    if (type > 1) throw damaged(`its schedule has a slot of the unknown type ${type}.`);
    const wait = bytes.readBigUInt64BE(slotAt + 8);
    request.slots.push({ kind: type === 0 ? 'exponential' : 'fixed', wait });
  }
  return { request, end };
}

function findRows(bytes: Buffer, header: Header, headerEnd: number): Buffer {
  const { rowsAt, rowCount, rowBytes, skipsAt, skipCount, finished } = header;
  const rowsEnd = rowsAt + rowCount * rowBytes;
  const skipsEnd = skipsAt + skipCount * SKIP_BYTES;
  const adjoin =
    skipCount > 0 && skipsAt < rowsAt
      ? skipsAt === headerEnd && skipsEnd === rowsAt
      : rowsAt === headerEnd && (skipCount === 0 || skipsAt >= rowsEnd);
  need(bytes, rowsEnd, `its ${rowCount} records`);
  if (skipCount > 0) need(bytes, skipsEnd, `its ${skipCount} skipped ranges`);
  if (!adjoin) throw damaged('the offsets in its header do not fit its parts.');

  const end = skipsAt > rowsAt || (skipsAt === rowsAt && skipCount > 0) ? skipsAt : bytes.length;
  const room = (Math.min(end, bytes.length) - rowsAt) / rowBytes;
  if (finished && rowCount > 0) {
    if (Math.floor(room) === rowCount) return bytes.subarray(rowsAt, rowsEnd);
    throw damaged(`its header counts ${rowCount} records, but it holds ${Math.floor(room)}.`);
  }
  // Half a record is no fault in a file that is still being written.
  if (finished) need(bytes, rowsAt + Math.ceil(room) * rowBytes, 'its last record');
  return bytes.subarray(rowsAt, rowsAt + Math.floor(room) * rowBytes);
}

/** A record of version 2: 0 sequence, 4 send time, 12 its error, 14 receive time, 22 its error. */
function modernize(old: Buffer): Buffer {
  const rows = Buffer.alloc((old.length / OLD_ROW_BYTES) * RECORD_BYTES);
  for (let from = 0, to = 0; from < old.length; from += OLD_ROW_BYTES, to += RECORD_BYTES) {
    old.copy(rows, to, from, from + 4);
    old.copy(rows, to + Field.sent, from + 4, from + 12);
    old.copy(rows, to + Field.sendError, from + 12, from + 14);
    old.copy(rows, to + Field.received, from + 14, from + 22);
    old.copy(rows, to + Field.receiveError, from + 22, from + 24);
    rows[to + Field.ttl] = 255;
  }
  return rows;
}

function readRecords(rows: DataView, rowBytes: number, from: number, base: NtpBase): PacketRecords {
  const records = new PacketRecords(rows.byteLength / rowBytes);
  for (let at = from; at < rows.byteLength; at += rowBytes) {
    const record = decodeRecord(rows, at, base);
    // RFC 4656 §4.1.2 forbids a multiplier of zero. It is how a block of zeros shows.
    if ((record.sendError & 0xff) === 0 || (record.receiveError & 0xff) === 0) {
      throw damaged(`record ${records.length + 1} has no valid error estimate.`);
    }
    records.push(record);
  }
  return records;
}

/** One more than the highest sequence number that has a record. */
export function recordedSpan({ columns, length }: PacketRecords): number {
  return columns.sequence.subarray(0, length).reduce((most, next) => Math.max(most, next + 1), 0);
}

function checkFates({ columns, length }: PacketRecords, span: number, back?: PacketRecords): void {
  const fates = new Uint8Array(span);
  columns.sequence.subarray(0, length).forEach((packet, row) => {
    const fate = Number.isNaN(columns.receivedNs[row]) ? 1 : 2;
    if (fates[packet] === 3 - fate) throw damaged(`packet ${packet} is both lost and received.`);
    if (fate === 2 && Number.isNaN(back?.columns.receivedNs[row])) {
      throw damaged(`the reply to packet ${packet} has no time of arrival.`);
    }
    fates[packet] = fate;
  });
}

/** Allocates in proportion to `bytes`, whatever they claim. The session keeps a view of them. */
export function decodeOwp(bytes: Buffer): SavedSession {
  checkMagic(bytes);
  const header = readHeader(bytes);
  const { request, end } = readRequest(bytes, header.requestAt);
  const found = findRows(bytes, header, end);
  const old = header.rowBytes === OLD_ROW_BYTES;
  const [table, rowBytes] = old ? [modernize(found), RECORD_BYTES] : [found, header.rowBytes];
  const rows = new DataView(table.buffer, table.byteOffset, table.length);
  const skips = fromWire(() =>
    decodeSkips(bytes.subarray(header.skipsAt), header.skipCount, request.packets),
  );

  const base = new NtpBase(request.start);
  const records = readRecords(rows, rowBytes, 0, base);
  const span = recordedSpan(records);
  const skipped = skips.reduce((sum, { first, last }) => sum + last - first + 1, 0);
  if (span > Math.min(request.packets, records.length + skipped + MAX_UNRECORDED)) {
    const whole = `${records.length} records of ${request.packets} packets`;
    throw damaged(`packet number ${span - 1} cannot be among ${whole}.`);
  }
  const reflected = header.twoWay ? readRecords(rows, rowBytes, RECORD_BYTES, base) : undefined;
  checkFates(records, span, reflected);
  const start = bytes.readBigUInt64BE(header.requestAt + START_AT);
  const timeout = bytes.readBigUInt64BE(header.requestAt + TIMEOUT_AT);
  return {
    request,
    finished: header.finished,
    nextSequence: Math.min(header.nextSequence, request.packets),
    skips,
    records,
    ...(reflected && { reflected }),
    bits: { start, timeout, rows, rowBytes },
  };
}

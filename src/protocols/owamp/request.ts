import { GaugeError } from '../../errors.js';
import type { Slot } from '../../schedule/slots.js';
import { addressFromBytes, addressToBytes } from '../../units/address.js';
import { durationToFixed, fixedToDuration, instantToNtp, ntpToInstant } from '../../units/ntp.js';
import type { Duration, Instant } from '../../units/time.js';
import { protocolError, type Exchange } from '../exchange.js';
import { BLOCK, readPart, readRows, writePart, writeRows, type Channel } from './channel.js';
import { Command } from './codes.js';

export interface SessionEnd {
  address: string;
  port: number;
}

/** Request-Session (RFC 4656 §3.5). */
export interface SessionRequest {
  serverSends: boolean;
  serverReceives: boolean;
  packets: number;
  sender: SessionEnd;
  receiver: SessionEnd;
  sid: Buffer;
  paddingBytes: number;
  start: Instant;
  timeout: Duration;
  /** A DSCP in bits 24 to 29, or a kind of descriptor that pathgauge does not support. */
  typeP: number;
  slots: Slot[];
}

export interface SessionAnswer {
  accept: number;
  port: number;
  sid: Buffer;
}

//  0 command        1 IP version   2 Conf-Sender   3 Conf-Receiver   4 slots   8 packets
// 12 sender port   14 receiver port   16 sender address   32 receiver address   48 SID
// 64 padding       68 start time      76 timeout          84 Type-P
export const PREAMBLE_BYTES = 96;
export const SID_BYTES = 16;
const SLOT_KINDS = ['exponential', 'fixed'] as const;

export const typePOf = (dscp: number): number => dscp << 24;
export const dscpOf = (typeP: number): number | null => (typeP & ~0x3f00_0000 ? null : typeP >> 24);

export function encodePreamble(request: SessionRequest): Buffer {
  const bytes = Buffer.alloc(PREAMBLE_BYTES);
  const sender = addressToBytes(request.sender.address);
  const version = sender.length === 4 ? 4 : 6;
  bytes.set([Command.requestSession, version, +request.serverSends, +request.serverReceives]);
  bytes.writeUInt32BE(request.slots.length, 4);
  bytes.writeUInt32BE(request.packets, 8);
  bytes.writeUInt16BE(request.sender.port, 12);
  bytes.writeUInt16BE(request.receiver.port, 14);
  bytes.set(sender, 16);
  bytes.set(addressToBytes(request.receiver.address), 32);
  bytes.set(request.sid, 48);
  bytes.writeUInt32BE(request.paddingBytes, 64);
  bytes.writeBigUInt64BE(instantToNtp(request.start), 68);
  bytes.writeBigUInt64BE(durationToFixed(request.timeout), 76);
  bytes.writeUInt32BE(request.typeP, 84);
  return bytes;
}

/** The slots are left empty. `near` picks the era of the start time. */
export function decodePreamble(bytes: Buffer, near: Instant): SessionRequest {
  const version = bytes.readUInt8(1) & 0x0f;
  if (version !== 4 && version !== 6) {
    throw new GaugeError('unsupported', 'peer', `The request is for IP version ${version}.`);
  }
  const end = (portAt: number, addressAt: number): SessionEnd => ({
    address: addressFromBytes(bytes.subarray(addressAt, addressAt + (version === 4 ? 4 : 16))),
    port: bytes.readUInt16BE(portAt),
  });
  return {
    serverSends: bytes.readUInt8(2) !== 0,
    serverReceives: bytes.readUInt8(3) !== 0,
    packets: bytes.readUInt32BE(8),
    sender: end(12, 16),
    receiver: end(14, 32),
    sid: Buffer.from(bytes.subarray(48, 48 + SID_BYTES)),
    paddingBytes: bytes.readUInt32BE(64),
    start: ntpToInstant(bytes.readBigUInt64BE(68), near),
    timeout: fixedToDuration(bytes.readBigUInt64BE(76)),
    typeP: bytes.readUInt32BE(84),
    slots: [],
  };
}

export function* writeRequest(channel: Channel, request: SessionRequest): Exchange<void> {
  yield* writePart(channel, encodePreamble(request));
  // A slot: 0 kind, 8 wait.
  yield* writeRows(channel, { count: request.slots.length, rowBytes: BLOCK }, (view, at, row) => {
    const slot = request.slots[row];
    if (!slot) return;
    view.setUint8(at, SLOT_KINDS.indexOf(slot.kind));
    view.setBigUint64(at + 8, slot.wait);
  });
  yield* channel.endWrite();
}

/** Reads what follows a request's first block. After an error the stream is out of step. */
export function* readRequest(
  channel: Channel,
  first: Buffer,
  { near, maxSlots }: { near: Instant; maxSlots: number },
): Exchange<SessionRequest> {
  const count = first.readUInt32BE(4);
  if (count > maxSlots) {
    throw new GaugeError('limit', 'peer', `${count} slots are over the limit of ${maxSlots}.`);
  }
  const rest = yield* readPart(channel, PREAMBLE_BYTES - BLOCK);
  const request = decodePreamble(Buffer.concat([first, rest]), near);
  yield* readRows(channel, { count, rowBytes: BLOCK }, (view, at) => {
    const kind = SLOT_KINDS[view.getUint8(at)];
    if (!kind) {
      throw new GaugeError('unsupported', 'peer', `Slot type ${view.getUint8(at)} is unknown.`);
    }
    request.slots.push({ kind, wait: view.getBigUint64(at + 8) });
  });
  yield* channel.endRead();
  return request;
}

// Accept-Session: 0 accept, 2 port, 4 SID.
const ANSWER_BYTES = 32;

export function* writeAnswer(
  channel: Channel,
  { accept, port = 0, sid }: Pick<SessionAnswer, 'accept'> & Partial<SessionAnswer>,
): Exchange<void> {
  const bytes = Buffer.alloc(ANSWER_BYTES);
  bytes.writeUInt8(accept);
  bytes.writeUInt16BE(port, 2);
  sid?.copy(bytes, 4);
  yield* writePart(channel, bytes);
}

export function* readAnswer(channel: Channel): Exchange<SessionAnswer> {
  const bytes = yield* readPart(channel, ANSWER_BYTES);
  const sid = Buffer.from(bytes.subarray(4, 4 + SID_BYTES));
  return { accept: bytes.readUInt8(0), port: bytes.readUInt16BE(2), sid };
}

export function* requestSession(
  channel: Channel,
  request: SessionRequest,
): Exchange<SessionAnswer> {
  yield* writeRequest(channel, request);
  const answer = yield* readAnswer(channel);
  if (answer.accept === 0 && answer.port === 0 && request.serverReceives) {
    throw protocolError('The server accepted the session, but named no port to send to.');
  }
  return answer;
}

/** The receiver makes the SID from four bytes of its address, its time and four random bytes. */
export function createSid(address: string, now: Instant, random: Buffer): Buffer {
  const sid = Buffer.alloc(SID_BYTES);
  sid.set(addressToBytes(address).subarray(-4));
  sid.writeBigUInt64BE(instantToNtp(now), 4);
  random.copy(sid, 12);
  return sid;
}

/** The only reading of its clock that a stock server gives before a test. */
export const timeInSid = (sid: Buffer, near: Instant): Instant =>
  ntpToInstant(sid.readBigUInt64BE(4), near);

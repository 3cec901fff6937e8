import { Field } from '../owp/layout.js';
import type { SessionBits } from '../owp/session.js';
import { RECORD_BYTES } from '../protocols/owamp/packet-records.js';
import { ONE } from '../schedule/fixed-point.js';

export const NTP_TO_UNIX_SECONDS = 2_208_988_800;

export interface Stamp {
  /** Since 1900, in a double: good to 0.48 µs. owstats subtracts these, so its delays are too. */
  seconds: number;
  errorSeconds: number;
  synchronized: boolean;
}

/** A packet's way in one direction. */
export interface Leg {
  sequence: number;
  sent: Stamp;
  received: Stamp;
  ttl: number;
}

export interface Row {
  out: Leg;
  back: Leg | undefined;
}

/** In seconds. */
export interface Span {
  delay: number;
  error: number;
}

export const secondsOf = (stamp: bigint): number => Number(stamp) / ONE;
export const rowCount = ({ rows, rowBytes }: SessionBits): number => rows.byteLength / rowBytes;
export const isLost = ({ out }: Row): boolean => out.received.seconds === 0;

function stampAt(rows: DataView, at: number, estimate: number): Stamp {
  // owamp scales the multiplier within 64 bits.
  const error = ((estimate & 0xff) * 2 ** ((estimate >> 8) & 0x3f)) % 2 ** 64;
  return {
    seconds: rows.getUint32(at) + rows.getUint32(at + 4) / ONE,
    errorSeconds: error / ONE,
    synchronized: estimate >= 0x8000,
  };
}

export function legAt(rows: DataView, at: number): Leg {
  return {
    sequence: rows.getUint32(at),
    sent: stampAt(rows, at + Field.sent, rows.getUint16(at + Field.sendError)),
    received: stampAt(rows, at + Field.received, rows.getUint16(at + Field.receiveError)),
    ttl: rows.getUint8(at + Field.ttl),
  };
}

export function rowAt({ rows, rowBytes }: SessionBits, index: number): Row {
  const at = index * rowBytes;
  const back = rowBytes > RECORD_BYTES ? legAt(rows, at + RECORD_BYTES) : undefined;
  return { out: legAt(rows, at), back };
}

export function spanOf({ sent, received }: Leg): Span {
  return {
    delay: received.seconds - sent.seconds,
    error: sent.errorSeconds + received.errorSeconds,
  };
}

export const heldSeconds = (out: Leg, back: Leg): number =>
  back.sent.seconds - out.received.seconds;

/** Without the time that the reflector held the packet. */
export function roundTripOf(out: Leg, back: Leg): Span {
  const { delay, error } = spanOf({ ...out, received: back.received });
  return {
    delay: delay - heldSeconds(out, back),
    error: error + back.sent.errorSeconds + out.received.errorSeconds,
  };
}

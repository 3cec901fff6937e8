import { layoutOf, Z_BIT } from './layout.js';
import type { TimeFormat } from './time.js';
import { QUESTIONS_BYTES, writeTlvs } from './tlvs.js';

export interface RequestShape {
  secured: boolean;
  /** By default the least that is as long as its reply and holds every TLV. */
  payload: number | undefined;
  dscp: number;
  /** Absent for TWAMP. */
  stamp?: { ssid: number; format: TimeFormat } | undefined;
}

/**
 * RFC 8972 §4.8 wants any TLV but padding signed in authenticated mode, anew for each packet. The
 * engine signs the base packet only, so none is asked for there.
 */
export const asksQuestions = ({ stamp, secured }: RequestShape): boolean => !!stamp && !secured;

export function payloadOf(shape: RequestShape): number {
  const { reply, stampBytes } = layoutOf(shape.secured);
  if (!shape.stamp) return shape.payload ?? reply.headBytes;
  return shape.payload ?? stampBytes + (asksQuestions(shape) ? QUESTIONS_BYTES : 0);
}

/** A request without its sequence number, stamp and HMAC. `error` is this host's estimate. */
export function buildRequest(
  shape: RequestShape,
  error: number,
  random: (bytes: number) => Buffer,
): Buffer {
  const { request, stampBytes } = layoutOf(shape.secured);
  // Random padding, so that a link which compresses does not flatter the path. It begins only after
  // STAMP's base packet, since a TWAMP Light request may meet a STAMP reflector.
  const packet = random(payloadOf(shape));
  packet.fill(0, 0, Math.min(packet.length, stampBytes));
  packet.writeUInt16BE(error | (shape.stamp?.format === 'ptp' ? Z_BIT : 0), request.errorAt);
  if (shape.stamp) {
    packet.writeUInt16BE(shape.stamp.ssid, request.ssidAt);
    writeTlvs(packet.subarray(stampBytes), { ask: asksQuestions(shape), dscp: shape.dscp });
  }
  return packet;
}

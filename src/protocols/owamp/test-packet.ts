import { securesTestPackets, type Mode } from './modes.js';

/** Where the fields of a test packet lie. Padding follows the head. */
export interface PacketLayout {
  headBytes: number;
  sequenceAt: number;
  stampAt: number;
  errorAt: number;
}

/** RFC 4656 §4.1.2, open mode. */
export const OPEN_PACKET: PacketLayout = { headBytes: 14, sequenceAt: 0, stampAt: 4, errorAt: 12 };

/** Authenticated and encrypted mode: the fields are padded to blocks, and an HMAC ends the head. */
export const SECURED_PACKET: PacketLayout = {
  headBytes: 48,
  sequenceAt: 0,
  stampAt: 16,
  errorAt: 24,
};

export const packetLayout = (mode: Mode): PacketLayout =>
  securesTestPackets(mode) ? SECURED_PACKET : OPEN_PACKET;

/** Senders use it, so that a receiver can count hops. */
export const SENT_TTL = 255;

/** The largest UDP payload that IPv4 carries. */
export const MAX_PAYLOAD = 65_507;

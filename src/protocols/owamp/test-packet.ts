/** Where the fields of a test packet lie. Padding follows the head. */
export interface PacketLayout {
  headBytes: number;
  sequenceAt: number;
  stampAt: number;
  errorAt: number;
}

/** RFC 4656 §4.1.2, open mode. */
export const OPEN_PACKET: PacketLayout = { headBytes: 14, sequenceAt: 0, stampAt: 4, errorAt: 12 };

/** Senders use it, so that a receiver can count hops. */
export const SENT_TTL = 255;

/** The largest UDP payload that IPv4 carries. */
export const MAX_PAYLOAD = 65_507;

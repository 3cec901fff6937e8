import type { SessionData } from '../protocols/owamp/fetch.js';
import type { PacketRecords } from '../protocols/owamp/packet-records.js';

export { decodeOwp } from './decode.js';
export { encodeOwp } from './encode.js';

/** A session in a file's own bits. A stamp has four steps to the nanosecond, which records lose. */
export interface SessionBits {
  /** In 32.32 fixed point, as are all stamps. */
  start: bigint;
  timeout: bigint;
  /** Packet records of RFC 4656 §3.9. A two-way row is two of them: out, then back. */
  rows: DataView;
  rowBytes: number;
}

/**
 * What an .owp file holds. `records` has the arrivals in their order, and a row for each lost
 * packet anywhere among them: writing and printing put those where owamp has them.
 */
export interface SavedSession extends SessionData {
  /**
   * Makes the session two-way, with a row for each row of `records`, which then is the way out
   * (the sender's number and stamp, the reflector's receive stamp, the TTL that it saw). This is
   * the way back: the reflector's number and send stamp, the arrival, and its TTL. A packet without
   * a reply has NaN as both receive times.
   */
  reflected?: PacketRecords;
  /** Only in a session that was read from a file. It has the last word in writing and printing. */
  bits?: SessionBits;
}

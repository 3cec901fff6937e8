import type { Instant } from '../units/time.js';

/** What reached the receiver within the timeout, in order of arrival, copies included. */
export interface Arrivals {
  /** Index into the trace's columns of sent packets. */
  sequence: Uint32Array;
  receivedNs: Float64Array;
  /** 0 where the receiver could not tell. */
  ttl: Uint8Array;
}

/**
 * The packets of one direction, as columns. Times are whole nanoseconds after `origin`, each on
 * the clock of the host that took it. The first three columns have a row per scheduled packet.
 */
export interface PacketTrace {
  origin: Instant;
  scheduledNs: Float64Array;
  /**
   * The best send stamp; the scheduled time for a lost packet whose stamp is unknown. NaN for a
   * packet that was not sent, or whose fate the test did not wait for: neither counts as lost.
   */
  sentNs: Float64Array;
  /** When the send call was made; NaN where that is unknown. */
  calledNs: Float64Array;
  arrivals: Arrivals;
  /** The TTL that the packets left with. */
  sentTtl: number;
  /** Datagrams that the receiving socket dropped, or null if unknown. */
  socketDrops: number | null;
}

/** A sender's own times, a row per scheduled packet. They are NaN for one that was not sent. */
export interface SendLog {
  calledNs: Float64Array;
  sentNs: Float64Array;
  /** Where each `sentNs` was taken, as an index into the engine's `STAMP_SOURCES`. */
  source: Uint8Array;
}

/**
 * One wait of a schedule (RFC 4656 §3.6). A sender waits out a slot, sends a packet, and goes on to
 * the next slot, round and round.
 */
export interface Slot {
  kind: 'exponential' | 'fixed';
  /** The wait, or its mean, in seconds as 32.32 fixed point: both ends must use the same bits. */
  wait: bigint;
}

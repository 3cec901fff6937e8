/** Seconds in 4 bytes, microseconds in 4, and a number in 8 that counts from 1. */
export const IPERF3_LAYOUT = {
  timeAt: 0,
  timeFormat: 'seconds-microseconds',
  sequenceAt: 8,
  sequenceBits: 64,
  firstSequence: 1,
} as const;

export const HEADER_BYTES = 16;
export const MOST_BURST = 1000;

/**
 * The first datagram opens the stream, whatever it holds. Repeats are empty: should an earlier
 * hello have arrived after all, the server passes over an empty datagram, but would read any other
 * as test data and spoil its counts.
 */
export function hello(attempt: number): Uint8Array {
  return Buffer.from(attempt === 0 ? '9876' : '');
}

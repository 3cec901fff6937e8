import { protocolError } from '../exchange.js';
import type { StreamResults } from './results.js';

export interface Arrivals {
  received: number;
  /** Copies that came while no packet was missing, and so can be nothing else. */
  duplicates: number;
  /**
   * Late arrivals that the server set against a gap. Each was reordered, or is a copy that hides a
   * loss. The other figures are exact if this is 0; it is null where the server does not tell.
   */
  doubtful: number | null;
}

/**
 * Recovers what arrived from a receiving server's counters. Its highest number less its open gaps
 * is the count of first copies, and its bytes give the count of all arrivals. What was sent after
 * the highest number is no gap to the server, but is missing from `received` all the same.
 */
export function countArrivals(
  { bytes, packets: highest, errors: gaps }: Pick<StreamResults, 'bytes' | 'packets' | 'errors'>,
  late: number | null,
  { sent, payloadBytes }: { sent: number; payloadBytes: number },
): Arrivals {
  const received = highest - gaps;
  const duplicates = bytes / payloadBytes - received;
  const counts = [gaps, received, duplicates, sent - highest];
  if (!counts.every((count) => Number.isSafeInteger(count) && count >= 0)) {
    throw protocolError(
      `The iperf3 server's counts (${bytes} bytes, highest number ${highest}, ${gaps} missing) ` +
        `do not fit the ${sent} packets sent. A stray datagram may have reached it; try again.`,
    );
  }
  const doubtful = late === null || late < duplicates ? null : late - duplicates;
  return { received, duplicates, doubtful };
}

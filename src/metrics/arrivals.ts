import type { PacketTrace } from './trace.js';

/** Whether the arrival in row `index` is of a packet that was sent. Any other is ignored. */
export function isCounted({ arrivals, sentNs }: PacketTrace, index: number): boolean {
  return Number.isFinite(
    (arrivals.receivedNs[index] ?? NaN) - (sentNs[arrivals.sequence[index] ?? 0] ?? NaN),
  );
}

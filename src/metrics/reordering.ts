import type { Distribution } from '../record/record.js';
import { isCounted } from './arrivals.js';
import { spreadInPlace } from './distribution.js';
import type { PacketTrace } from './trace.js';

export interface Reordering {
  count: number;
  extent: Distribution | null;
}

/**
 * RFC 4737 §3 and §4.2, over first copies. A packet is reordered if a higher sequence number came
 * before it, and its extent is the distance in arrivals back to the earliest such packet.
 */
export function reordering(
  trace: PacketTrace,
  scratch: Float64Array = new Float64Array(trace.sentNs.length),
): Reordering {
  // A cell per packet below `expected`: 0 if it came in order, its extent if it came late, and
  // while it is missing, minus the position of the arrival that first overtook it.
  const cells = scratch;
  const { sequence } = trace.arrivals;
  let expected = 0;
  let position = 0;
  for (let index = 0; index < sequence.length; index++) {
    if (!isCounted(trace, index)) continue;
    const packet = sequence[index] ?? 0;
    if (packet >= expected) {
      position++;
      while (expected < packet) cells[expected++] = -position;
      cells[expected++] = 0;
    } else if ((cells[packet] ?? 0) < 0) {
      position++;
      cells[packet] = position + (cells[packet] ?? 0);
    }
  }

  let count = 0;
  for (let packet = 0; packet < expected; packet++) {
    if ((cells[packet] ?? 0) > 0) cells[count++] = cells[packet] ?? 0;
  }
  return { count, extent: spreadInPlace(cells.subarray(0, count)) };
}

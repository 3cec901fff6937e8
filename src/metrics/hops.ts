import type { ResultRecord } from '../record/record.js';
import { isCounted } from './arrivals.js';
import type { PacketTrace } from './trace.js';

export type HopCount = NonNullable<ResultRecord['hopCount']>;

/** Over every arrival with a usable TTL. Copies count, since one may have come another way. */
export function hopCount(trace: PacketTrace): HopCount | null {
  const { ttl } = trace.arrivals;
  let min = 255;
  let max = 0;
  let changes = 0;
  let last = -1;
  for (let index = 0; index < ttl.length; index++) {
    const hops = trace.sentTtl - (ttl[index] ?? 0);
    // A TTL that grew was rewritten on the way, and counts nothing.
    if (ttl[index] === 0 || hops < 0 || !isCounted(trace, index)) continue;
    if (last >= 0 && hops !== last) changes++;
    min = Math.min(min, hops);
    max = Math.max(max, hops);
    last = hops;
  }
  return last < 0 ? null : { min, max, changes };
}

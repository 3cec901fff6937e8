import type { ResultRecord } from '../record/record.js';
import { isCounted } from './arrivals.js';
import { spreadInPlace } from './distribution.js';
import type { PacketTrace } from './trace.js';

export type PacketCounts = NonNullable<ResultRecord['packets']>;
export type LossBursts = NonNullable<ResultRecord['lossBursts']>;

/** `delays` is `firstCopyDelays(trace)`. */
export function countPackets(
  trace: PacketTrace,
  delays: Float64Array,
  reordered: number,
): PacketCounts {
  const scheduled = trace.sentNs.length;
  let sent = 0;
  let received = 0;
  for (let packet = 0; packet < scheduled; packet++) {
    if (!Number.isNaN(trace.sentNs[packet])) sent++;
    if (!Number.isNaN(delays[packet])) received++;
  }
  let copies = 0;
  for (let index = 0; index < trace.arrivals.sequence.length; index++) {
    if (isCounted(trace, index)) copies++;
  }
  const lost = sent - received;
  // The socket also drops copies and strangers' datagrams, which are no part of the loss.
  const droppedByHost = trace.socketDrops === null ? null : Math.min(trace.socketDrops, lost);
  return {
    scheduled,
    sent,
    received,
    lost,
    duplicates: copies - received,
    reordered,
    droppedByHost,
  };
}

/** RFC 3357's loss periods. A packet that was not sent neither lengthens nor ends one. */
export function lossBursts(
  sentNs: Float64Array,
  delays: Float64Array,
  scratch: Float64Array = new Float64Array(sentNs.length),
): LossBursts | null {
  let count = 0;
  let run = 0;
  for (let packet = 0; packet < sentNs.length; packet++) {
    if (Number.isNaN(sentNs[packet])) continue;
    run = Number.isNaN(delays[packet]) ? run + 1 : 0;
    if (run === 1) count++;
    if (run > 0) scratch[count - 1] = run;
  }
  const length = spreadInPlace(scratch.subarray(0, count));
  return length && { count, length };
}

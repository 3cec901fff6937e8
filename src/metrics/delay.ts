import type { Distribution } from '../record/record.js';
import { isCounted } from './arrivals.js';
import {
  distribution,
  mapSpread,
  spreadInPlace,
  wholeNs,
  type OpenDistribution,
} from './distribution.js';
import type { PacketTrace } from './trace.js';

/** The delay of each packet's first copy, by sequence number; NaN where none arrived. */
export function firstCopyDelays(trace: PacketTrace): Float64Array {
  const { sequence, receivedNs } = trace.arrivals;
  const delays = new Float64Array(trace.sentNs.length).fill(NaN);
  for (let index = 0; index < sequence.length; index++) {
    const packet = sequence[index] ?? 0;
    if (isCounted(trace, index) && Number.isNaN(delays[packet])) {
      delays[packet] = (receivedNs[index] ?? NaN) - (trace.sentNs[packet] ?? NaN);
    }
  }
  return delays;
}

/** RFC 7679 §5: a lost packet is infinitely late. Shuffles `samples`, the delays of the others. */
export function delayWithLoss(samples: Float64Array, lost: number): OpenDistribution | null {
  const spread = wholeNs(spreadInPlace(samples, lost));
  return mapSpread(spread, (value) => (value === Infinity ? null : value));
}

/** RFC 5481 §4.2: delay above the minimum. */
export function queueing(delay: Distribution | null): Distribution | null {
  return delay && mapSpread(delay, (value) => value - delay.min);
}

/** RFC 3393, RFC 5481 §4.1: each delay minus that of the packet before, where both arrived. */
export function ipdv(
  delays: Float64Array,
  scratch: Float64Array = new Float64Array(delays.length),
): Distribution | null {
  const steps = scratch.subarray(0, Math.max(0, delays.length - 1));
  for (let packet = 0; packet < steps.length; packet++) {
    steps[packet] = (delays[packet + 1] ?? NaN) - (delays[packet] ?? NaN);
  }
  return distribution(steps, steps);
}

/** How late each sent packet's send call was against the schedule. */
export function sendError(
  { scheduledNs, sentNs, calledNs }: PacketTrace,
  scratch: Float64Array = new Float64Array(sentNs.length),
): Distribution | null {
  const errors = scratch.subarray(0, sentNs.length);
  for (let packet = 0; packet < errors.length; packet++) {
    errors[packet] = Number.isNaN(sentNs[packet])
      ? NaN
      : (calledNs[packet] ?? NaN) - (scheduledNs[packet] ?? NaN);
  }
  return distribution(errors, errors);
}

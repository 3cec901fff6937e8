import type { ResultRecord } from '../record/record.js';
import { delayWithLoss, firstCopyDelays, ipdv, queueing, sendError } from './delay.js';
import { samplesOf, spreadInPlace, wholeNs } from './distribution.js';
import { histogram } from './histogram.js';
import { hopCount } from './hops.js';
import { countPackets, lossBursts } from './loss.js';
import { reordering } from './reordering.js';
import { sketchAbove } from './sketch.js';
import type { PacketTrace } from './trace.js';

export type Summary = Required<
  Pick<
    ResultRecord,
    | 'packets'
    | 'delayNs'
    | 'delayWithLossNs'
    | 'ipdvNs'
    | 'queueingNs'
    | 'sendErrorNs'
    | 'delayHistogram'
    | 'delaySketch'
    | 'lossBursts'
    | 'reorderingExtent'
    | 'hopCount'
  >
>;

/** Every figure of one direction, in linear time and 16 bytes of working memory per packet. */
export function summarize(trace: PacketTrace): Summary {
  const delays = firstCopyDelays(trace);
  const scratch = new Float64Array(delays.length);
  const order = reordering(trace, scratch);
  const packets = countPackets(trace, delays, order.count);

  // `samples` lives in `scratch`, so its four users come before the next user of that.
  const samples = samplesOf(delays, scratch);
  const delayNs = wholeNs(spreadInPlace(samples));
  const delayWithLossNs = delayWithLoss(samples, packets.lost);
  const delayHistogram = histogram(samples);
  const delaySketch = delayNs && Buffer.from(sketchAbove(samples, delayNs.min).cells);

  return {
    packets,
    delayNs,
    delayWithLossNs,
    ipdvNs: ipdv(delays, scratch),
    queueingNs: queueing(delayNs),
    sendErrorNs: sendError(trace, scratch),
    delayHistogram,
    delaySketch: delaySketch?.toString('base64') ?? null,
    lossBursts: lossBursts(trace.sentNs, delays, scratch),
    reorderingExtent: order.extent,
    hopCount: hopCount(trace),
  };
}

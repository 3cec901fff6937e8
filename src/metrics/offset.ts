import type { Distribution } from '../record/record.js';
import { between, type Instant } from '../units/time.js';
import { firstCopyDelays } from './delay.js';
import { spreadInPlace, wholeNs } from './distribution.js';
import { Envelope, type DelaySeries } from './envelope.js';
import { Corridor, peakOf, type Range } from './offset-corridor.js';
import { clamp, fitSkew, GRAIN_NS, USUAL_SKEW, UTMOST_SKEW, type SkewFit } from './offset-skew.js';
import type { PacketTrace } from './trace.js';

/** The clock of the forward direction's destination, against that of its source. */
export interface ClockOffset {
  offsetNs: number;
  offsetBoundNs: number;
  skewPpm: number | null;
}

export interface OffsetFit {
  /** Missing where no clock with a steady rate could have given these delays. */
  clock?: ClockOffset;
  /** A change that stands out from the noise and looks like a step of a clock; 0 if none. */
  jumpNs: number;
  forwardQueueingNs: Distribution | null;
  backwardQueueingNs: Distribution | null;
}

/** Both directions are timed by the forward source's clock: at sending, and at arrival. */
function seriesOf(trace: PacketTrace, start: Instant, at: 'sending' | 'arrival'): DelaySeries {
  const delaysNs = firstCopyDelays(trace);
  const timesNs = new Float64Array(delaysNs.length);
  const originNs = between(start, trace.origin);
  let length = 0;
  for (let packet = 0; packet < delaysNs.length; packet++) {
    const delayNs = delaysNs[packet] ?? NaN;
    if (Number.isNaN(delayNs)) continue;
    timesNs[length] = (trace.sentNs[packet] ?? NaN) + (at === 'arrival' ? delayNs : 0) + originNs;
    delaysNs[length++] = delayNs;
  }
  return { timesNs: timesNs.subarray(0, length), delaysNs: delaysNs.subarray(0, length) };
}

function envelopeOf(series: DelaySeries, lessNs: number): Envelope {
  const { delaysNs } = series;
  for (let row = 0; row < delaysNs.length; row++) delaysNs[row] = (delaysNs[row] ?? NaN) - lessNs;
  return new Envelope(series);
}

/** Every offset, at time zero or at `alsoNs`, of every line that fits through the corridor. */
function possibleOffsets(
  corridor: Corridor,
  { stated }: SkewFit,
  alsoNs: number,
  roundingNs: number,
): Range | undefined {
  const limit = Math.abs(stated ?? 0) > 0.9 * USUAL_SKEW ? UTMOST_SKEW : USUAL_SKEW;
  const widest = corridor.widestSkew(limit);
  const widthNs = corridor.width(widest);
  const slackNs = roundingNs + (widthNs < 0 ? GRAIN_NS : 0);
  if (!(widthNs >= -2 * slackNs)) return undefined;
  const skews = corridor.skewsLeaving(-2 * slackNs, widest, limit);
  const utmost = (reach: (offsets: Range) => number): number =>
    Math.max(
      ...[0, alsoNs].map((atNs) => {
        const reachAt = (skew: number): number => reach(corridor.offsets(skew, atNs));
        return reachAt(peakOf(reachAt, skews));
      }),
    );
  return { low: -utmost(({ low }) => -low) - slackNs, high: utmost(({ high }) => high) + slackNs };
}

/**
 * Fits the clocks to traffic in both directions, in 40 bytes of working memory per pair of packets.
 * The bound holds at `start` and at `alsoAt`, both on the forward source's clock. There is no fit
 * unless a packet arrived each way.
 */
export function fitOffset(
  forward: PacketTrace,
  backward: PacketTrace,
  start: Instant,
  alsoAt: Instant = start,
): OffsetFit | undefined {
  const there = seriesOf(forward, start, 'sending');
  const back = seriesOf(backward, start, 'arrival');
  // Taking a rough offset out first keeps the arithmetic exact when the clocks are years apart.
  const roughNs = there.delaysNs[0];
  if (roughNs === undefined || back.delaysNs.length === 0) return undefined;
  const corridor = new Corridor(envelopeOf(there, roughNs), envelopeOf(back, -roughNs));
  const scratch = new Float64Array(Math.max(there.timesNs.length, back.timesNs.length));

  const skew = fitSkew(corridor, scratch);
  const roundingNs = 1 + 4 * Number.EPSILON * Math.abs(roughNs);
  const alsoNs = between(start, alsoAt);
  const possible = possibleOffsets(corridor, skew, alsoNs, roundingNs);
  const correction = possible ? skew.correction : 0;
  const fit = {
    jumpNs: skew.jumpNs > 2 * skew.noiseNs ? skew.jumpNs : 0,
    forwardQueueingNs: wholeNs(spreadInPlace(corridor.forward.heights(correction, scratch))),
    backwardQueueingNs: wholeNs(spreadInPlace(corridor.backward.heights(-correction, scratch))),
  };
  if (!possible) return fit;

  const { low, high } = corridor.offsets(correction, alsoNs / 2);
  const middleNs = Math.round(clamp((low + high) / 2, possible));
  const reachNs = Math.max(possible.high - middleNs, middleNs - possible.low);
  const clock = {
    offsetNs: Math.round(roughNs + middleNs) + 0,
    offsetBoundNs: Math.ceil(reachNs + skew.jumpNs),
    skewPpm: skew.stated === null ? null : Math.round(skew.stated * 1e9) / 1000 + 0,
  };
  return { ...fit, clock };
}

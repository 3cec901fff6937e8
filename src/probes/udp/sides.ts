import { getSystemErrorName } from 'node:util';
import type { PacketLayout, ReceiverCounts, SenderCounts } from '../../engine/udp-flow.js';
import { GaugeError } from '../../errors.js';
import type { ValueOf } from '../../protocols/peer/message.js';
import { sleep } from '../../units/sleep.js';
import { monotonicNow, plus, type Monotonic } from '../../units/time.js';
import { lookAgainNs } from '../deadline.js';
import { poll, type Channel } from './channel.js';
import { receivedFigures, sentFigures, type Mark } from './figures.js';
import { Finished, Stop, type Counted, type Step } from './messages.js';
import { lengthNs } from './plan.js';

type Flow = ValueOf<typeof Step>;

export interface Watch {
  /** Ends the flow early, with its figures. */
  signal?: AbortSignal | undefined;
  onPackets?: (packets: number) => void;
}

const TICK_NS = 20e6;
const QUIET_NS = { complete: 2e6, copies: 20e6, holes: 250e6, tail: 500e6 };
export const LONGEST_DRAIN_NS = 30e9;

/** Sequence number (8 bytes), send time (8), tag (4). Each flow has its own tag. */
function layoutOf(tag: Uint8Array): PacketLayout {
  return {
    sequenceAt: 0,
    sequenceBits: 64,
    firstSequence: 0,
    timeAt: 8,
    timeFormat: 'ns',
    tag: { at: 16, bytes: tag },
  };
}

function shapeOf({ tag, payloadBytes, count, offload, omitNs, gapNs, burst }: Flow) {
  const warmUp = gapNs > 0 ? Math.ceil(omitNs / gapNs) * burst : 0;
  return { layout: layoutOf(tag), payloadBytes, count, offload, warmUp };
}

export async function sendFlow(
  { call, flow, deadline }: Channel,
  step: Flow,
  { signal, onPackets }: Watch = {},
): Promise<ValueOf<typeof Finished>> {
  const { gapNs, burst, durationNs, omitNs } = step;
  const options = { ...shapeOf(step), gapNs, burst, durationNs, deadline };
  let stopped = false;
  const finish = async (plannedNs: number | undefined): Promise<SenderCounts> => {
    const end = plus(monotonicNow(), plannedNs ?? 0);
    for (;;) {
      if (stopped || signal?.aborted) flow.stop();
      const { sender } = flow.snapshot();
      if (sender?.ended) {
        flow.stop();
        return sender;
      }
      onPackets?.(sender?.packets ?? 0);
      if (await poll(call, Stop, lookAgainNs(end, TICK_NS))) stopped = true;
    }
  };
  if (gapNs === 0 && omitNs > 0) {
    // Nobody knows how many packets this warm-up has, so another tag keeps them out of the count.
    const layout = layoutOf(step.tag.map((byte) => ~byte));
    flow.send({ ...options, layout, count: undefined, durationNs: omitNs });
    await finish(omitNs);
  }
  flow.send(options);
  // The last packet leaves a gap before the end. A warm-up that is flat out is over already.
  const counts = await finish((lengthNs(step) ?? 0) - (gapNs > 0 ? gapNs : omitNs));
  if (counts.ended === 'error') {
    const message = `The sender's socket failed with ${getSystemErrorName(counts.errno)}.`;
    throw new GaugeError('socket', 'local', message);
  }
  const { ended, offloadRefused, intervals } = counts;
  const finished = {
    ...sentFigures(step, counts),
    ended: ended === 'deadline' || ended === 'stopped' ? ended : ('done' as const),
    offloadRefused,
    intervals,
  };
  call.send(Finished, finished);
  return finished;
}

export function listen({ flow }: Channel, step: Flow): void {
  flow.receive(shapeOf(step));
}

function countsOf({ flow }: Channel): ReceiverCounts {
  const { receiver } = flow.snapshot();
  if (!receiver) throw new Error('The flow is not receiving');
  return receiver;
}

/** Follows a flow from `listen` to its last straggler. The sender must have finished by `latest`. */
export async function receiveFlow(
  channel: Channel,
  step: Flow,
  latest: Monotonic,
  { signal, onPackets }: Watch = {},
): Promise<{ finished: ValueOf<typeof Finished>; counted: ValueOf<typeof Counted> }> {
  const { call, flow, patienceNs } = channel;
  const plannedNs = (lengthNs(step) ?? 1e9) - step.omitNs;
  let stopping = false;
  let mark: Mark | undefined;
  let queueFull = false;
  let finished;
  while (!(finished = await poll(call, Finished, TICK_NS))) {
    const now = monotonicNow();
    if (now > latest) throw new GaugeError('timeout', 'peer', 'The sender did not finish in time.');
    if (signal?.aborted && !stopping) {
      call.send(Stop, {});
      stopping = true;
      latest = plus(now, patienceNs);
    }
    const counts = countsOf(channel);
    onPackets?.(counts.packets);
    if (queueFull || counts.spanNs < plannedNs / 10 || counts.spanNs > plannedNs / 2) continue;
    // Once a shaper drops, its bucket is surely empty.
    queueFull = counts.expected > counts.packets;
    if (queueFull || !mark) mark = counts;
  }
  await drain(channel, finished.packets);
  flow.stop();
  const counts = countsOf(channel);
  const figures = receivedFigures(counts, flow.distributions(), mark);
  return { finished, counted: { ...figures, intervals: counts.intervals } };
}

/** Waits while packets still come, and then for longer than the path's delay has varied. */
async function drain(channel: Channel, sent: number): Promise<void> {
  const began = monotonicNow();
  const end = plus(began, LONGEST_DRAIN_NS);
  let seen = -1;
  let quietAt = end;
  while (monotonicNow() < end) {
    const { packets, expected, duplicates } = countsOf(channel);
    if (packets !== seen) {
      seen = packets;
      const variedNs = channel.flow.distributions().delayVariation?.maxNs ?? 0;
      const missingNs = Math.max(QUIET_NS[expected < sent ? 'tail' : 'holes'], 2 * variedNs);
      // Once all have arrived, only a copy can still come.
      const copyNs = Math.min(
        QUIET_NS.copies,
        duplicates > 0 ? Infinity : QUIET_NS.complete + variedNs,
      );
      quietAt = plus(monotonicNow(), packets >= sent ? copyNs : missingNs);
    } else if (monotonicNow() >= quietAt) return;
    channel.call.signal.throwIfAborted();
    await sleep(lookAgainNs(began, TICK_NS));
  }
}

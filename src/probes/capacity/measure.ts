import { STAMP_SOURCES } from '../../engine/stream.js';
import { GaugeError, interrupted, toFailure } from '../../errors.js';
import { nth, type RateRange, type Train } from '../../metrics/dispersion-train.js';
import type { ResultRecord, Warning } from '../../record/record.js';
import { formatRate } from '../../units/rate.js';
import { sleep } from '../../units/sleep.js';
import { monotonicNow, plus, type Monotonic } from '../../units/time.js';
import { deadlinePassed } from '../deadline.js';
import type { ProbeContext } from '../probe.js';
import { type Collected, type Sent, type Shape } from './ends.js';
import { LIMITS } from './limits.js';
import { Search } from './search.js';

/** One direction of a path, whichever end sends. */
export interface TrainPath {
  packetBits: number;
  /** The server's cap on the rate. */
  capBps: number | null;
  deadline: Monotonic;
  carry(shape: Shape): Promise<{ sent: Sent; collected: Collected }>;
  /** What to say if nothing arrives. */
  blocked(): GaugeError;
}

const OPENING: Shape = { burst: 0, paced: 2, gapNs: 2e6 };
const OPENING_TRIES = 6;
/** A bucket of a few packets is not told from noise. */
const LEAST_BURST_PACKETS = 8;

const whole = (range: RateRange): RateRange => ({
  lowBps: Math.floor(range.lowBps),
  highBps: range.highBps === null ? null : Math.ceil(range.highBps),
});

function warningsOf(search: Search, { capBps }: TrainPath, hostDrops: number): Warning[] {
  const warnings: Warning[] = [];
  if (search.capacity?.highBps === null) {
    const capped = capBps !== null && search.capacity.lowBps > capBps / 2;
    const limit = capped ? `the server's --max-rate of ${formatRate(capBps)}` : 'the sending host';
    warnings.push({
      code: capped ? 'rate-cap' : 'sender-limited',
      message: `The path kept up with the trains, whose rate was set by ${limit}. The capacity is only a lower bound.`,
    });
  }
  if (hostDrops > 0) {
    warnings.push({
      code: 'receiver-drops',
      message:
        'The receiving socket dropped packets, and their trains were discarded. Raise net.core.rmem_max there.',
    });
  }
  return warnings;
}

function noCapacity(): GaugeError {
  const message =
    'Too few trains came through evenly to give a capacity. A host may be overloaded, or the path ' +
    'drops bursts without queueing them. Try `pathgauge udp --find-rate`.';
  return new GaugeError('inconclusive', 'network', message);
}

/** Runs the search, and gives the body of its record. It throws if there is no figure. */
export async function measure(
  path: TrainPath,
  { signal, onProgress }: ProbeContext,
): Promise<Partial<ResultRecord>> {
  const { packetBits } = path;
  const search = new Search(packetBits, path.capBps ?? Infinity);
  const sources = { send: STAMP_SOURCES.length - 1, receive: STAMP_SOURCES.length - 1 };
  const totals = { scheduled: 0, sent: 0, drops: 0 };

  const carry = async (shape: Shape): Promise<Train | null> => {
    totals.scheduled += shape.burst + shape.paced;
    if (totals.scheduled > LIMITS.packets) {
      throw new GaugeError('budget', 'local', `The test used up its ${LIMITS.packets} packets.`);
    }
    const { sent, collected } = await path.carry(shape);
    totals.sent += sent.enteredNs.filter(Number.isFinite).length;
    totals.drops += collected.drops;
    sources.send = Math.min(sources.send, sent.source);
    sources.receive = Math.min(sources.receive, collected.source);
    const { receivedNs } = collected;
    const { enteredNs } = sent;
    const clockStepped = enteredNs.some((ns, index) => ns <= (enteredNs[index - 1] ?? -Infinity));
    return collected.drops > 0 || clockStepped ? null : { packetBits, enteredNs, receivedNs };
  };

  // This also finds the next hops, so that no train waits for neighbour discovery.
  for (let tries = 1; !(await carry(OPENING))?.receivedNs.some(Number.isFinite); tries++) {
    if (tries === OPENING_TRIES) throw path.blocked();
  }

  let ending: Partial<ResultRecord> = {};
  try {
    const steps = search.run();
    for (let step = steps.next(); !step.done;) {
      const { restNs, ...shape } = step.value;
      if (plus(monotonicNow(), restNs) >= path.deadline) throw deadlinePassed();
      await sleep(restNs, signal);
      if (signal?.aborted) throw interrupted();
      step = steps.next(await carry(shape));
      onProgress?.({
        fraction: Math.min(search.trains / 24, 0.95),
        text: `train ${search.trains}`,
      });
    }
  } catch (error) {
    const cause = signal?.aborted ? interrupted() : error;
    if (!search.capacity) throw cause;
    ending = { status: 'partial', error: toFailure(cause) };
  }
  if (!search.capacity) throw noCapacity();

  const warnings = warningsOf(search, path, totals.drops);
  if (!search.settled && !ending.error) {
    warnings.push({
      code: 'unpaced',
      message:
        'The sender could not pace its trains at every rate, so the available bandwidth is known only roughly, if at all.',
    });
  }
  const { headPackets } = search;
  return {
    ...ending,
    ...(warnings.length > 0 && { warnings }),
    capacity: whole(search.capacity),
    available: search.available && whole(search.available),
    trains: {
      count: search.trains,
      discarded: search.discarded,
      bytes: (totals.sent * packetBits) / 8,
      burstBytes: headPackets < LEAST_BURST_PACKETS ? null : (headPackets * packetBits) / 8,
    },
    timestamps: {
      send: nth(STAMP_SOURCES, sources.send),
      receive: nth(STAMP_SOURCES, sources.receive),
    },
  };
}

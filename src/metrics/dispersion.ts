import {
  nth,
  passagesOf,
  quantile,
  unbrokenLength,
  type Passage,
  type RateRange,
  type Train,
} from './dispersion-train.js';

/** A train that the path slowed down. The rates are those of its tail. */
export interface Spread {
  kind: 'spread';
  /** Cross traffic and random loss can only lower it. */
  meanBps: number;
  /** The median over short windows, which a few stretched gaps do not move. */
  typicalBps: number;
  offeredBps: number;
  /** How many packets a token bucket let through ahead of the tail. */
  headPackets: number;
  tailNs: number;
  /** The path dropped much of the train, so a longer one would get no longer a tail. */
  overflowed: boolean;
}

export type Dispersion =
  | Spread
  /** The path kept up with the sender. */
  | { kind: 'passed'; meanBps: number }
  /** The path began to hold or drop packets, but too few came through after that. */
  | { kind: 'short' }
  /** The sender or the path paused, and the pause would pass for dispersion. */
  | { kind: 'disturbed' };

const LEAST_BATCHES = 6;
/** Single gaps would show the grid of the receiver's interrupts. */
const WINDOW_PACKETS = 10;
/** The sender has outrun the path if the train took this much longer to arrive than to leave. */
const LEAST_STRETCH = 1.25;
/** A policer stretches nothing. It is told from random loss by dropping two packets in three. */
const LEAST_THINNING = 3;

const spanOf = (packets: readonly Passage[], time: 'enteredNs' | 'receivedNs'): number =>
  nth(packets, -1)[time] - nth(packets, 0)[time];

const stepsOf = (times: readonly number[]): number[] =>
  times.slice(1).map((ns, before) => ns - nth(times, before));

/** Where arrivals turn from fast to slow: the one furthest ahead of an even pace, or else 0. */
function kneeOf(arrivals: readonly Passage[]): number {
  const firstNs = nth(arrivals, 0).receivedNs;
  const spanNs = spanOf(arrivals, 'receivedNs');
  const gapNs = spanNs / (arrivals.length - 1);
  const leads = arrivals.map(({ receivedNs }, place) => firstNs + place * gapNs - receivedNs);
  const knee = leads.indexOf(Math.max(...leads));
  if (knee === 0 || knee === arrivals.length - 1) return 0;
  const headNs = nth(arrivals, knee).receivedNs - firstNs;
  const tailGapNs = (spanNs - headNs) / (arrivals.length - 1 - knee);
  return tailGapNs > (LEAST_STRETCH * headNs) / knee ? knee : 0;
}

/**
 * The places of the packets that end a batch. An interrupt delivers all that came since the one
 * before, so only these have waited for none. The last batch may be part full, and is left out.
 */
function batchEnds(tail: readonly Passage[]): number[] {
  const leastGapNs = spanOf(tail, 'receivedNs') / (tail.length - 1) / 2;
  return stepsOf(tail.map(({ receivedNs }) => receivedNs)).flatMap((gapNs, place) =>
    gapNs > leastGapNs ? [place] : [],
  );
}

/** Reads a train that was sent as fast as the sender could, or was allowed to. */
export function dispersionOf(train: Train): Dispersion {
  const sent = unbrokenLength(train);
  const arrivals = passagesOf(train).sort((one, other) => one.receivedNs - other.receivedNs);
  if (arrivals.length <= LEAST_BATCHES) return { kind: 'short' };
  const rateOf = (packets: number, ns: number): number => (packets * train.packetBits * 1e9) / ns;
  const sendingNs = nth(train.enteredNs, sent - 1) - nth(train.enteredNs, 0);
  const arrivingNs = spanOf(arrivals, 'receivedNs');
  if (!(sendingNs > 0 && arrivingNs > 0)) return { kind: 'disturbed' };
  const wholeBps = rateOf(arrivals.length - 1, Math.max(sendingNs, arrivingNs));
  const clipped = arrivals.length < sent / 2 || sent < train.enteredNs.length;

  const knee = kneeOf(arrivals);
  // The packet after the knee left on what remained in the bucket.
  const tail = arrivals.slice(knee + 1);
  const ends = tail.length > 1 ? batchEnds(tail).slice(1) : [];
  if (ends.length < LEAST_BATCHES) {
    const keptUp = !clipped && arrivingNs < 1.05 * sendingNs;
    return keptUp ? { kind: 'passed', meanBps: wholeBps } : { kind: 'short' };
  }

  const measured = tail.slice(nth(ends, 0), nth(ends, -1) + 1);
  const tailNs = spanOf(measured, 'receivedNs');
  const meanBps = rateOf(measured.length - 1, tailNs);
  const indices = measured.map(({ index }) => index);
  const entries = [...train.enteredNs.subarray(Math.min(...indices), Math.max(...indices) + 1)];
  const enteringNs = nth(entries, -1) - nth(entries, 0);
  const offeredBps = rateOf(entries.length - 1, enteringNs);
  if (tailNs < LEAST_STRETCH * enteringNs && offeredBps < LEAST_THINNING * meanBps) {
    return clipped ? { kind: 'short' } : { kind: 'passed', meanBps: Math.min(wholeBps, meanBps) };
  }

  const gapsNs = stepsOf(ends.map((place) => nth(tail, place).receivedNs));
  if (Math.max(...gapsNs, ...stepsOf(entries)) > tailNs / 3) return { kind: 'disturbed' };
  const coalesced = ends.length < 0.9 * measured.length;
  const width = Math.min(WINDOW_PACKETS, measured.length - 1);
  const windowsNs = measured
    .slice(width)
    .map(({ receivedNs }, from) => receivedNs - nth(measured, from).receivedNs);
  return {
    kind: 'spread',
    meanBps,
    typicalBps: coalesced ? meanBps : rateOf(width, quantile(windowsNs, 0.5)),
    offeredBps,
    headPackets: knee === 0 ? 0 : nth(arrivals, knee).index + 1,
    tailNs,
    overflowed: arrivals.length < 0.8 * train.enteredNs.length,
  };
}

/**
 * A link of capacity C that also carries X delivers a train offered at R at D = C·R / (R + X).
 * With X = C − A, that is C = D·(R − A) / (R − D). So D is a lower bound, and a lower bound on the
 * available bandwidth A gives an upper one.
 */
export function capacityOf(spreads: readonly Spread[], availableBps = 0): RateRange {
  const lows = spreads.map(({ meanBps }) => meanBps);
  const highs = spreads.map(({ meanBps, typicalBps, offeredBps }) => {
    const freeBps = Math.min(availableBps, meanBps);
    return Math.max(typicalBps, (meanBps * (offeredBps - freeBps)) / (offeredBps - meanBps));
  });
  return { lowBps: quantile(lows, 0.25), highBps: quantile(highs, 0.75) };
}

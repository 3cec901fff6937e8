import { quantile, type RateRange, type Train } from '../../metrics/dispersion-train.js';
import { capacityOf, dispersionOf, type Spread } from '../../metrics/dispersion.js';
import { LEAST_SLOPE, trendOf, type Trend } from '../../metrics/trend.js';
import { LIMITS } from './limits.js';

/** After a rest, `burst` packets go as fast as allowed, and then `paced` ones `gapNs` apart. */
export interface TrainPlan {
  restNs: number;
  burst: number;
  paced: number;
  gapNs: number;
}

/** Yields trains to send. It is answered with each, or with null for one that a host spoiled. */
type Steps<Result> = Generator<TrainPlan, Result, Train | null>;

const FIRST_LENGTH = 48;
const LONGEST = 1536;
/** A shorter tail might be the line rate of a token bucket's head. */
const TAIL_NS = 25e6;
const SPREADS_WANTED = 5;
const SPREADS_NEEDED = 3;
const MOST_BURSTS = 20;
const PACED_NS = 50e6;
const TRIES_AT_A_RATE = 8;
const LEAST_REST_NS = 10e6;

const clamp = (value: number, least: number, most: number): number =>
  Math.round(Math.min(Math.max(value, least), most));

/** Chooses each train from those before it, without I/O. Its figures can be read at any time. */
export class Search {
  trains = 0;
  discarded = 0;
  /** Whether both figures were narrowed as far as meant. */
  settled = false;
  readonly #packetBits: number;
  readonly #longest: number;
  #spreads: Spread[] = [];
  #passedBps: number[] = [];
  #belowBps: number | null = null;
  #aboveBps: number | null = null;
  #restNs = 0;

  /** No train is sent faster than `capBps`. */
  constructor(packetBits: number, capBps = Infinity) {
    this.#packetBits = packetBits;
    this.#longest = clamp(0.5e9 / this.#gapAt(capBps), FIRST_LENGTH, LONGEST);
  }

  get capacity(): RateRange | null {
    if (this.#spreads.length >= SPREADS_NEEDED) {
      return capacityOf(this.#spreads, this.#belowBps ?? 0);
    }
    // One train that was slowed down casts doubt on any higher bound.
    const bounds = [...this.#passedBps, ...this.#spreads.map(({ meanBps }) => meanBps)];
    return this.#passedBps.length < 2 ? null : { lowBps: Math.min(...bounds), highBps: null };
  }

  get available(): RateRange | null {
    const { capacity } = this;
    if (!capacity || (this.#belowBps ?? this.#aboveBps) === null) return null;
    return {
      lowBps: Math.max((this.#belowBps ?? 0) - LEAST_SLOPE * capacity.lowBps, 0),
      highBps: this.#aboveBps ?? capacity.highBps,
    };
  }

  /** How many packets the path lets through at once, ahead of its lasting rate. */
  get headPackets(): number {
    const heads = this.#spreads.map(({ headPackets }) => headPackets);
    if (heads.length < SPREADS_NEEDED) return 0;
    // A bucket that had not refilled gives too short a head, and a pause on the path too long a one.
    return Math.round(Math.min(quantile(heads, 0.9), 1.2 * quantile(heads, 0.5)));
  }

  *run(): Steps<void> {
    yield* this.#disperse();
    const { capacity } = this;
    if (capacity) this.settled = yield* this.#narrow(capacity);
  }

  /** Lengthens a burst until it outlasts any token bucket, and then repeats it. */
  *#disperse(): Steps<void> {
    let length = FIRST_LENGTH;
    for (let tries = 0; tries < MOST_BURSTS; tries++) {
      const train = yield* this.#send(length, 0, 0);
      const result = train ? dispersionOf(train) : ({ kind: 'disturbed' } as const);
      if (result.kind === 'spread') {
        this.#restFor(train?.receivedNs.filter(Number.isFinite).length ?? 0, result.meanBps);
        const wanted = result.headPackets + (1.2 * TAIL_NS) / this.#gapAt(result.meanBps);
        const full = result.overflowed && result.tailNs > 1e6;
        if (result.tailNs > 0.7 * TAIL_NS || full || length === this.#longest) {
          if (this.#spreads.push(result) === SPREADS_WANTED) return;
          if (!full) length = clamp(wanted, result.headPackets + FIRST_LENGTH / 2, length);
        } else length = clamp(Math.min(wanted, 2 * length), length + 8, this.#longest);
      } else if (
        result.kind === 'disturbed' ||
        (result.kind === 'short' && length === this.#longest)
      ) {
        this.discarded++;
      } else if (result.kind === 'passed' && length === this.#longest) {
        if (this.#passedBps.push(result.meanBps) >= 2 + this.#spreads.length) return;
      } else length = Math.min(2 * length, this.#longest);
    }
  }

  /** Raises the rate in steps until delay rises, and then halves the interval. */
  *#narrow({ lowBps: topBps, highBps }: RateRange): Steps<boolean> {
    for (;;) {
      const low = this.#belowBps ?? 0;
      const high = this.#aboveBps ?? topBps;
      // Without a known capacity there is nothing to close in on, short of a rise.
      const enough = highBps === null && this.#aboveBps === null ? 0.45 : 0.12;
      if (high - low <= Math.max(enough * high, 0.04 * topBps)) return true;
      const step = low + 0.3 * topBps;
      const rate = this.#aboveBps === null && step < high ? step : (low + high) / 2;
      const trend = yield* this.#vote(rate, topBps);
      if (trend === 'unpaced') return false;
      if (trend === 'above') this.#aboveBps = rate;
      else this.#belowBps = rate;
    }
  }

  /** The verdict that two trains agree on. */
  *#vote(rateBps: number, capacityBps: number): Steps<Trend> {
    const gapNs = Math.round(this.#gapAt(rateBps));
    const paced = clamp(PACED_NS / gapNs, 32, 400);
    if (paced * gapNs > 0.9 * LIMITS.trainLength) return 'unpaced';
    const primer = Math.min(this.headPackets + 2, this.#longest);
    const seen = new Set<Trend>();
    for (let tries = 0; tries < TRIES_AT_A_RATE; tries++) {
      const train = yield* this.#send(primer, paced, gapNs);
      this.#restFor(primer + paced / 2, capacityBps);
      const trend = train ? trendOf(train, primer, gapNs) : 'unpaced';
      if (trend === 'unpaced') this.discarded++;
      else if (seen.has(trend)) return trend;
      seen.add(trend);
    }
    return 'unpaced';
  }

  *#send(burst: number, paced: number, gapNs: number): Steps<Train | null> {
    const train = yield { restNs: Math.max(this.#restNs, LEAST_REST_NS), burst, paced, gapNs };
    this.trains++;
    return train;
  }

  /** Long enough for queues to drain and a bucket to fill, beside some cross traffic. */
  #restFor(packets: number, rateBps: number): void {
    this.#restNs = Math.min(2 * packets * this.#gapAt(rateBps), 1e9);
  }

  #gapAt(rateBps: number): number {
    return (this.#packetBits * 1e9) / rateBps;
  }
}

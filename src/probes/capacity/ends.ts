import { randomBytes } from 'node:crypto';
import { getSystemErrorName } from 'node:util';
import { STAMP_SOURCES, type Stream } from '../../engine/stream.js';
import { GaugeError, interrupted } from '../../errors.js';
import { entryTimes, nth } from '../../metrics/dispersion-train.js';
import { familyOf } from '../../net/resolve.js';
import { sleep, sleepUntil } from '../../units/sleep.js';
import {
  between,
  milliseconds,
  monotonicNow,
  plus,
  seconds,
  type Monotonic,
} from '../../units/time.js';
import { deadlinePassed, overdue } from '../deadline.js';
import { LIMITS } from './limits.js';
import type { TrainPlan } from './search.js';

/** A packet is the test's cookie, a sequence number, a time that nobody reads, and padding. */
export const COOKIE_BYTES = 8;
export const TOKEN_BYTES = 16;
export const KNOCK_BYTES = COOKIE_BYTES + TOKEN_BYTES;
export const TTL = 64;
const SEQUENCE_AT = 8;
const STAMP_AT = 12;
const BUFFER_BYTES = 16 * 2 ** 20;
const USER = STAMP_SOURCES.indexOf('user');

export type Shape = Omit<TrainPlan, 'restNs'>;

export interface Sent {
  enteredNs: Float64Array;
  /** An index of `STAMP_SOURCES`, for the least exact time. */
  source: number;
}

export interface Collected {
  receivedNs: Float64Array;
  source: number;
  /** What the socket dropped since the train before. */
  drops: number;
}

export interface SenderPlan {
  cookie: Uint8Array;
  payloadBytes: number;
  packetBits: number;
  /** The server's cap on the rate, which holds within a burst too. */
  capBps: number | null;
  deadline: Monotonic;
}

export function packetBitsOf(payloadBytes: number, address: string): number {
  return 8 * (payloadBytes + (familyOf(address) === 4 ? 28 : 48));
}

export class TrainSender {
  readonly #stream: Stream;
  readonly #plan: SenderPlan;
  readonly #start = monotonicNow();

  constructor(stream: Stream, plan: SenderPlan) {
    this.#stream = stream;
    this.#plan = plan;
    // Random, so that a link that compresses gains nothing.
    const packet = randomBytes(plan.payloadBytes);
    packet.set(plan.cookie);
    stream.send({
      packet,
      sequenceAt: SEQUENCE_AT,
      stampAt: STAMP_AT,
      start: this.#start,
      deadline: plan.deadline,
      lateLimit: seconds(1),
      stampWait: seconds(1),
      // A thread that spins loses its core for whole time slices on a busy host.
      precise: false,
      bufferBytes: BUFFER_BYTES,
    });
  }

  async send({ burst, paced, gapNs }: Shape, signal: AbortSignal | undefined): Promise<Sent> {
    const { packetBits, capBps, deadline } = this.#plan;
    const leastGapNs = (packetBits * 1e9) / (capBps ?? Infinity);
    const count = burst + paced;
    const firstNs = between(this.#start, monotonicNow()) + milliseconds(2);
    const offsetsNs = Float64Array.from({ length: count }, (_, index) => {
      const inBurst = Math.min(index, burst);
      return firstNs + inBurst * leastGapNs + (index - inBurst) * Math.max(gapNs, leastGapNs);
    });
    const end = plus(this.#start, nth(offsetsNs, -1));
    if (end >= deadline) throw deadlinePassed();
    // Late stamps of the train before would take the room of this one's.
    this.#stream.takeSent(true);
    this.#stream.schedule(offsetsNs);
    // Asking takes the stream's lock, so it waits until even a slow host should be done.
    await sleepUntil(plus(end, burst * 8000 + milliseconds(1)), signal);

    const calledNs = new Float64Array(count);
    const stampedNs = new Float64Array(count);
    let source = STAMP_SOURCES.length - 1;
    let errno = 0;
    for (let done = 0; done < count;) {
      if (signal?.aborted) throw interrupted();
      const batch = this.#stream.takeSent(true);
      calledNs.set(batch.calledNs, done);
      for (const [row, each] of batch.source.entries()) {
        stampedNs[done++] = each > USER ? nth(batch.sentNs, row) : NaN;
        if (each > USER) source = Math.min(source, each);
      }
      ({ errno } = batch);
      if (done < count) await sleep(milliseconds(10), signal);
    }
    // A train that the deadline cut off says nothing of the path.
    if (overdue(this.#plan) && calledNs.some(Number.isNaN)) throw deadlinePassed();
    if (errno !== 0 && calledNs.every(Number.isNaN)) {
      const message = `The sending host refused to send UDP (${getSystemErrorName(errno)}). Check its firewall and routes.`;
      throw new GaugeError('send', 'local', message);
    }
    const enteredNs = entryTimes(calledNs, stampedNs);
    return { enteredNs, source: enteredNs === calledNs ? USER : source };
  }
}

export class TrainReceiver {
  readonly #stream: Stream;
  readonly #cookie: Uint8Array;
  #next = 0;
  #drops = 0;

  constructor(stream: Stream, cookie: Uint8Array) {
    this.#stream = stream;
    this.#cookie = cookie;
    stream.receive({
      headBytes: KNOCK_BYTES,
      capacity: 4 * LIMITS.trainPackets,
      bufferBytes: BUFFER_BYTES,
      drainEvery: milliseconds(1),
    });
  }

  /** The arrivals of the next `count` packets, which have all been sent by now. */
  async collect(count: number, signal: AbortSignal | undefined): Promise<Collected> {
    const first = this.#next;
    this.#next += count;
    const receivedNs = new Float64Array(count).fill(NaN);
    const dropsBefore = this.#drops;
    let source = STAMP_SOURCES.length - 1;
    let [missing, latestNs, quietNs] = [count, NaN, 250e6];
    const giveUp = plus(monotonicNow(), 2 * LIMITS.trainLength);
    for (let heard = monotonicNow(); ;) {
      if (signal?.aborted) throw interrupted();
      const now = monotonicNow();
      const batch = this.#stream.takeReceived();
      this.#drops = batch.drops;
      const heads = Buffer.from(batch.heads);
      for (const [row, ns] of batch.receivedNs.entries()) {
        const head = heads.subarray(row * KNOCK_BYTES);
        const index = head.readUInt32BE(SEQUENCE_AT) - first;
        const ours =
          nth(batch.bytes, row) > KNOCK_BYTES &&
          head.subarray(0, COOKIE_BYTES).equals(this.#cookie);
        if (!ours || !Number.isNaN(receivedNs[index] ?? 0)) continue;
        receivedNs[index] = ns;
        source = Math.min(source, nth(batch.source, row));
        // A slow link is given time for a few more packets.
        if (!Number.isNaN(latestNs)) quietNs = Math.max(40e6, 4 * (ns - latestNs));
        [missing, latestNs, heard] = [missing - 1, ns, now];
      }
      if (missing === 0 || between(heard, now) > quietNs || now > giveUp) break;
      await sleep(milliseconds(8), signal);
    }
    return { receivedNs, source, drops: this.#drops - dropsBefore };
  }
}

import { getSystemErrorName } from 'node:util';
import type { SendOptions, Stream } from '../engine/stream.js';
import type { SendLog } from '../metrics/trace.js';
import { between, monotonicNow, nanoseconds, seconds, type Duration } from '../units/time.js';

/** The engine holds this much of the schedule, so the event loop may stall for as long. */
const HORIZON = seconds(10);
const CHUNK_PACKETS = 4096;

export interface Sending extends Omit<SendOptions, 'lateLimit' | 'stampWait'> {
  offsetsNs: Float64Array;
  /** After which the receiver gives a packet up. */
  timeout: Duration;
}

/** Feeds a schedule to a stream, and gathers what became of each packet. */
export class ScheduledSender {
  readonly log: SendLog;
  /** How many rows of the log are final. */
  done = 0;
  /** The system's name for the error of the last send that failed. */
  failure: string | null = null;
  readonly #stream: Stream;
  readonly #plan: Sending;
  #fed = 0;
  #stopped = false;

  constructor(stream: Stream, plan: Sending) {
    this.#stream = stream;
    this.#plan = plan;
    const { length } = plan.offsetsNs;
    this.log = {
      calledNs: new Float64Array(length).fill(NaN),
      sentNs: new Float64Array(length).fill(NaN),
      source: new Uint8Array(length),
    };
    // A packet sent later than this might miss the receiver's timeout, and pass for lost.
    stream.send({ ...plan, lateLimit: nanoseconds(plan.timeout / 2), stampWait: plan.timeout });
    this.pump();
  }

  /** To be called every second or so, or else with the time until the next call. */
  pump(pauseNs = 0): void {
    if (this.#stopped) return;
    const { offsetsNs, start } = this.#plan;
    const untilNs = between(start, monotonicNow()) + HORIZON + pauseNs;
    while ((offsetsNs[this.#fed] ?? Infinity) < untilNs) {
      const chunk = offsetsNs.subarray(this.#fed, this.#fed + CHUNK_PACKETS);
      this.#stream.schedule(chunk);
      this.#fed += chunk.length;
    }
    this.#collect(false);
  }

  /** No packet leaves after this. */
  stop(): void {
    this.#stopped = true;
    this.#stream.stopSending();
    this.#collect(true);
  }

  #collect(all: boolean): void {
    const batch = this.#stream.takeSent(all);
    this.log.calledNs.set(batch.calledNs, this.done);
    this.log.sentNs.set(batch.sentNs, this.done);
    this.log.source.set(batch.source, this.done);
    this.done += batch.source.length;
    if (batch.errno !== 0) this.failure = getSystemErrorName(batch.errno);
  }
}

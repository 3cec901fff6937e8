import { randomBytes } from 'node:crypto';
import { encodeErrorEstimate } from '../../clock/error-estimate.js';
import { readClockState } from '../../clock/state.js';
import { ClockWatch, type ClockVerdict } from '../../clock/watch.js';
import { readKernelClock, readWallClock, toMonotonic } from '../../engine/clock.js';
import type { Stream } from '../../engine/stream.js';
import { interrupted } from '../../errors.js';
import type { SendLog } from '../../metrics/trace.js';
import { layoutOf } from '../../protocols/stamp/layout.js';
import { replyBytes } from '../../protocols/stamp/reply.js';
import { buildRequest, payloadOf, type RequestShape } from '../../protocols/stamp/request.js';
import { StampReader, taiSecondsOf } from '../../protocols/stamp/time.js';
import { pumpIntervalMs, receivePace } from '../../streams/pace.js';
import { ScheduledSender } from '../../streams/sending.js';
import { onAbort, sleep, sleepUntil } from '../../units/sleep.js';
import {
  between,
  milliseconds,
  monotonicNow,
  plus,
  type Instant,
  type Monotonic,
} from '../../units/time.js';
import type { ProbeContext } from '../probe.js';
import type { RoundTripJob } from './job.js';
import { ReplyLog } from './reply-log.js';
import type { Transport } from './transport.js';

/** The most uncounted packets after the last one. They fetch its follow-up and the final count. */
const TRAILERS = 3;
/** Silence this long after the first packet prompts the question whether anything listens. */
const SUSPICIOUS_SILENCE = milliseconds(250);

export interface SessionSetting {
  job: RoundTripJob;
  transport: Transport;
  shape: RequestShape;
  /** The stream's origin, and the start of the schedule. */
  origin: Instant;
  start: Instant;
  offsetsNs: Float64Array;
}

/** Times are after the stream's origin. */
export interface Observed {
  log: SendLog;
  trailers: number;
  replies: ReplyLog;
  clock: ClockVerdict;
  localError: number;
  sendFailure: string | null;
  /** Why the session ended before its time, and when it ended. */
  cutShort?: unknown;
  endedNs: number;
}

/** The sender of one session. It sends once it is made, and never waits for a reply to do so. */
export class RoundTripSession {
  readonly #stream: Stream;
  readonly #setting: SessionSetting;
  readonly #start: Monotonic;
  readonly #sender: ScheduledSender;
  readonly #replies: ReplyLog;
  readonly #watch = new ClockWatch();
  #error = encodeErrorEstimate(readClockState());
  #trailers = 0;

  constructor(stream: Stream, setting: SessionSetting) {
    const { job, transport, shape, origin, offsetsNs } = setting;
    this.#stream = stream;
    this.#setting = setting;
    this.#start = toMonotonic(setting.start);
    const taiSeconds = taiSecondsOf(readKernelClock()?.taiOffsetSeconds);
    const packets = offsetsNs.length + TRAILERS;
    this.#replies = new ReplyLog(packets, shape, new StampReader(origin, taiSeconds));
    stream.connect(transport.peer);
    stream.receive({
      ...replyBytes(shape),
      // Send stamps wait in the same buffer, each charged as much as an empty datagram.
      ...receivePace(job.plan.slots, packets, payloadOf(shape) + 800),
      seal: transport.seals?.reply,
    });
    const { sequenceAt, stampAt } = layoutOf(shape.secured).request;
    this.#sender = new ScheduledSender(stream, {
      packet: buildRequest(shape, this.#error, randomBytes),
      sequenceAt,
      stampAt,
      stampFormat: shape.stamp?.format ?? 'ntp',
      ptpOffsetSeconds: taiSeconds,
      seal: transport.seals?.request,
      start: this.#start,
      offsetsNs,
      timeout: job.timeout,
      precise: job.precise,
      deadline: job.deadline,
    });
  }

  /** Rejects if it turns out that nothing listens. */
  async run({ signal, onProgress }: ProbeContext): Promise<Observed> {
    const { job, offsetsNs, origin } = this.#setting;
    const closed = new AbortController();
    const over = closed.signal;
    const release = onAbort(signal, () => {
      closed.abort();
    });
    const last = plus(this.#start, offsetsNs.at(-1) ?? 0);
    const began = monotonicNow();
    const everyMs = Math.min(pumpIntervalMs(job.plan.slots), onProgress ? 200 : Infinity);
    const timer = setInterval(() => {
      this.#collect();
      const fraction = between(began, monotonicNow()) / (between(began, last) + job.timeout);
      const received = Math.min(this.#replies.distinct, this.#sender.done);
      const text = `${this.#sender.done} sent, ${received} received`;
      onProgress?.({ fraction: Math.min(1, fraction), text });
    }, everyMs);
    const watching = this.#watchForRefusal(over).then((refusal) => {
      if (refusal) closed.abort();
      return refusal;
    });
    const answered = job.endsWhenAnswered && this.#closeWhenAnswered(last, closed);
    try {
      await this.#finishSchedule(last, over);
    } finally {
      clearInterval(timer);
      release();
      closed.abort();
      this.#watch.finish();
    }
    await answered;
    const endedNs = between(origin, readWallClock());
    // Trailers are none of the schedule's, so its log must not be offered their rows.
    if (this.#trailers === 0) this.#sender.stop();
    this.#stream.stopSending();
    this.#replies.add(this.#stream.takeReceived());
    const refusal = await watching;
    if (refusal) throw refusal;
    return {
      log: this.#sender.log,
      trailers: this.#trailers,
      replies: this.#replies,
      clock: this.#watch.finish(),
      localError: this.#error,
      sendFailure: this.#sender.failure,
      cutShort: signal?.aborted ? interrupted() : undefined,
      endedNs,
    };
  }

  /** Waits until the last packet has had its timeout, and sends trailers meanwhile. */
  async #finishSchedule(last: Monotonic, over: AbortSignal): Promise<void> {
    const { job, offsetsNs, start, origin } = this.#setting;
    await sleepUntil(plus(last, milliseconds(2)), over);
    const stepNs = job.timeout / 8;
    for (let step = 0; step < 6 && !over.aborted; step++) {
      this.#collect();
      if (this.#wantsTrailer(step > 0)) {
        this.#stream.schedule(Float64Array.of(between(this.#start, monotonicNow())));
        this.#trailers++;
      }
      await sleep(stepNs, over);
    }
    this.#collect();
    const dueNs = between(origin, start) + (offsetsNs.at(-1) ?? 0);
    const lateNs = (this.#sender.log.calledNs.at(-1) ?? NaN) - dueNs || 0;
    await sleepUntil(plus(last, job.timeout + Math.min(Math.max(lateNs, 0), job.timeout)), over);
  }

  async #closeWhenAnswered(last: Monotonic, closed: AbortController): Promise<void> {
    const { length } = this.#setting.offsetsNs;
    await sleepUntil(last, closed.signal);
    while (!closed.signal.aborted) {
      this.#collect();
      const whole = this.#sender.done === length && this.#replies.answered.indexOf(0) >= length;
      if (whole) closed.abort();
      else await sleep(milliseconds(5), closed.signal);
    }
  }

  #wantsTrailer(overdue: boolean): boolean {
    const { length } = this.#setting.offsetsNs;
    const { answered, distinct, followsUp, knowsTlvs } = this.#replies;
    if (this.#sender.done < length || this.#trailers === TRAILERS) return false;
    if (distinct === 0 || answered.includes(1, length)) return false;
    return followsUp || (knowsTlvs && distinct === 1) || (overdue && distinct < length);
  }

  async #watchForRefusal(over: AbortSignal): Promise<Error | undefined> {
    const { transport, offsetsNs } = this.#setting;
    if (!transport.inquire) return undefined;
    const silent = (): boolean => {
      if (!over.aborted) this.#collect();
      return !over.aborted && this.#replies.distinct === 0;
    };
    await sleepUntil(plus(this.#start, (offsetsNs[0] ?? 0) + SUSPICIOUS_SILENCE), over);
    if (!silent()) return undefined;
    const { refusal } = await transport.inquire(over);
    return silent() ? refusal : undefined;
  }

  #collect(): void {
    if (this.#trailers === 0) this.#sender.pump();
    this.#replies.add(this.#stream.takeReceived());
    const error = encodeErrorEstimate(readClockState());
    if (error === this.#error) return;
    this.#error = error;
    this.#stream.replacePacket(buildRequest(this.#setting.shape, error, randomBytes));
  }
}

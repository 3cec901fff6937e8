import { randomBytes } from 'node:crypto';
import { encodeErrorEstimate } from '../../clock/error-estimate.js';
import { readClockState } from '../../clock/state.js';
import { ClockWatch } from '../../clock/watch.js';
import { toMonotonic } from '../../engine/clock.js';
import type { Stream } from '../../engine/stream.js';
import type { SendLog } from '../../metrics/trace.js';
import type { SenderNotes } from '../../protocols/owamp/extension.js';
import type { SessionRequest } from '../../protocols/owamp/request.js';
import type { SendAccount, SkipRange } from '../../protocols/owamp/start-stop.js';
import { sendSlack, unhurriedPace } from '../../streams/pace.js';
import { repeat } from '../../streams/repeat.js';
import { ScheduledSender } from '../../streams/sending.js';
import { plus, type Monotonic } from '../../units/time.js';
import { packetFormOf, type Login } from './packet-form.js';

export interface Sent {
  account: SendAccount;
  log: SendLog;
  notes: SenderNotes;
}

function skipRanges(sentNs: Float64Array): SkipRange[] {
  const ranges: SkipRange[] = [];
  sentNs.forEach((ns, sequence) => {
    if (!Number.isNaN(ns)) return;
    const open = ranges.at(-1);
    if (open?.last === sequence - 1) open.last = sequence;
    else ranges.push({ first: sequence, last: sequence });
  });
  return ranges;
}

/** The sending end of an OWAMP test session, in a client or a server. It sends once it is made. */
export class SendSession {
  readonly #stream: Stream;
  readonly #sender: ScheduledSender;
  readonly #start: Monotonic;
  readonly #shiftNs: number;
  readonly #watch = new ClockWatch();
  readonly #packet: Buffer;
  readonly #errorAt: number;
  readonly #stopPump: () => void;
  #sent: Sent | undefined;

  /** `shiftNs` puts the request's start time on this host's clock. */
  constructor(
    stream: Stream,
    readonly request: SessionRequest,
    readonly offsetsNs: Float64Array,
    { shiftNs, precise }: { shiftNs: number; precise: boolean },
    login: Login,
  ) {
    this.#stream = stream;
    this.#shiftNs = shiftNs;
    this.#start = toMonotonic(plus(request.start, shiftNs));
    const form = packetFormOf(login, request.sid);
    this.#errorAt = form.errorAt;
    // Random padding, so that a link which compresses does not flatter the path.
    this.#packet = randomBytes(form.headBytes + request.paddingBytes).fill(0, 0, form.headBytes);
    this.#noteClockError();
    const { timeout } = request;
    const plan = {
      ...form,
      packet: this.#packet,
      start: this.#start,
      offsetsNs,
      timeout,
      precise,
      slack: sendSlack(request.slots, timeout),
    };
    this.#sender = new ScheduledSender(stream, plan);
    const { pumpMs } = unhurriedPace(request.slots, 0);
    this.#stopPump = repeat(pumpMs, () => {
      this.#sender.pump(pumpMs * 1e6);
      if (this.#noteClockError()) stream.replacePacket(this.#packet);
    });
  }

  /** When the last packet has had its timeout. */
  get end(): Monotonic {
    return plus(this.#start, (this.offsetsNs.at(-1) ?? 0) + this.request.timeout);
  }

  /** How late the last packet went out, once it has. */
  lastLatenessNs(): number {
    this.#sender.pump();
    const calledNs = this.#sender.log.calledNs.at(-1) ?? NaN;
    const lateNs = calledNs - this.#shiftNs - (this.offsetsNs.at(-1) ?? 0);
    return Math.min(Math.max(lateNs || 0, 0), this.request.timeout / 2);
  }

  sentSoFar(): number {
    this.#sender.pump();
    return this.#sender.done;
  }

  /** Ends the session and frees its socket. Later calls give the same answer. */
  stop(): Sent {
    if (this.#sent) return this.#sent;
    this.#stopPump();
    this.#sender.stop();
    this.#stream.close();
    const { log, done, failure } = this.#sender;
    const skips = skipRanges(log.sentNs.subarray(0, done));
    return (this.#sent = {
      account: { sid: this.request.sid, nextSequence: done, skips },
      log,
      notes: { clock: this.#watch.finish(), sendFailure: failure },
    });
  }

  /** Tells whether the packet changed. */
  #noteClockError(): boolean {
    const bits = encodeErrorEstimate(readClockState());
    if (bits === this.#packet.readUInt16BE(this.#errorAt)) return false;
    this.#packet.writeUInt16BE(bits, this.#errorAt);
    return true;
  }
}

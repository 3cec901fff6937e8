import { encodeErrorEstimate } from '../../clock/error-estimate.js';
import { readClockState } from '../../clock/state.js';
import { ClockWatch } from '../../clock/watch.js';
import { toMonotonic } from '../../engine/clock.js';
import { STAMP_SOURCES, type Stream } from '../../engine/stream.js';
import type { ReceiverNotes } from '../../protocols/owamp/extension.js';
import type { SessionData } from '../../protocols/owamp/fetch.js';
import { Ledger, type Moment, type Shifts } from '../../protocols/owamp/ledger.js';
import type { SessionRequest } from '../../protocols/owamp/request.js';
import type { SendAccount } from '../../protocols/owamp/start-stop.js';
import { MarkingTally } from '../../streams/marking.js';
import { receivePace, unhurriedPace } from '../../streams/pace.js';
import { repeat } from '../../streams/repeat.js';
import { NtpBase } from '../../units/ntp.js';
import { between, monotonicNow, plus, type Monotonic } from '../../units/time.js';
import { packetFormOf, type Login, type PacketForm } from './packet-form.js';

export interface Received {
  data: SessionData;
  notes: ReceiverNotes;
}

/** The receiving end of an OWAMP test session, in a client or a server. */
export class ReceiveSession {
  readonly #stream: Stream;
  readonly #ledger: Ledger;
  readonly #start: Monotonic;
  readonly #watch = new ClockWatch();
  readonly #marking = new MarkingTally();
  readonly #form: PacketForm;
  readonly #stopPump: () => void;
  #weakestSource = Infinity;
  #drops = 0;
  #forged = 0;

  constructor(
    stream: Stream,
    readonly request: SessionRequest,
    readonly offsetsNs: Float64Array,
    shifts: Shifts,
    login: Login,
  ) {
    this.#stream = stream;
    this.#ledger = new Ledger(request, offsetsNs, shifts);
    this.#start = toMonotonic(plus(request.start, shifts.receiverNs));
    this.#form = packetFormOf(login, request.sid);
    const { headBytes, seal } = this.#form;
    const payloadBytes = headBytes + request.paddingBytes;
    const { pumpMs, drainEvery } = unhurriedPace(request.slots, payloadBytes);
    stream.receive({
      headBytes,
      seal,
      ...receivePace(request.slots, offsetsNs.length, payloadBytes),
      drainEvery,
    });
    this.#stopPump = repeat(pumpMs, () => this.#collect());
  }

  /** When the last packet has had its timeout. */
  get end(): Monotonic {
    return plus(this.#start, (this.offsetsNs.at(-1) ?? 0) + this.request.timeout);
  }

  receivedSoFar(): number {
    this.#collect();
    return this.#ledger.received;
  }

  soFar(first: number, last: number): SessionData {
    return this.#ledger.soFar(first, last, this.#collect());
  }

  /** Ends the session. `account` is the sender's, if it gave one; for `strict`, see the ledger. */
  finish(account: SendAccount | undefined, strict: boolean): Received {
    const now = this.#collect();
    this.close();
    const clock = this.#watch.finish();
    const data = this.#ledger.close(account, { ...now, clockStepped: clock.stepNs > 0 }, strict);
    return {
      data,
      notes: {
        clock,
        stamps: STAMP_SOURCES[this.#weakestSource] ?? 'unknown',
        socketDrops: this.#drops,
        marking: this.#marking.result(),
        extraCopies: this.#ledger.extraCopies,
        forged: this.#forged,
      },
    };
  }

  close(): void {
    this.#stopPump();
    this.#stream.close();
    this.#watch.finish();
  }

  /** Returns a moment up to which every arrival is in the ledger. */
  #collect(): Moment {
    const elapsedNs = between(this.#start, monotonicNow());
    const receiveError = encodeErrorEstimate(readClockState());
    const batch = this.#stream.takeReceived();
    const heads = new DataView(batch.heads.buffer);
    const base = new NtpBase(this.request.start);
    const { headBytes, sequenceAt, stampAt, errorAt } = this.#form;
    batch.receivedNs.forEach((receivedNs, row) => {
      const at = row * headBytes;
      const sendError = heads.getUint16(at + errorAt);
      // RFC 4656 §4.1.2: a multiplier of zero marks a corrupt packet.
      if (batch.bytes[row] !== headBytes + this.request.paddingBytes || (sendError & 0xff) === 0)
        return;
      const sequence = heads.getUint32(at + sequenceAt);
      const sentNs = base.read(heads, at + stampAt);
      const ttl = batch.ttl[row] ?? 0;
      if (!this.#ledger.add({ sequence, sentNs, receivedNs, sendError, receiveError, ttl })) return;
      this.#marking.add(batch.tos[row] ?? 0);
      this.#weakestSource = Math.min(this.#weakestSource, batch.source[row] ?? 0);
    });
    this.#drops = batch.drops;
    this.#forged = batch.forged;
    return { elapsedNs, receiveError, clockStepped: false };
  }
}

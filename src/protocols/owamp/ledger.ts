import { protocolError } from '../exchange.js';
import type { SessionData } from './fetch.js';
import { PacketRecords, type PacketRecord } from './packet-records.js';
import type { SessionRequest } from './request.js';
import { UNKNOWN_SEQUENCE, type SendAccount } from './start-stop.js';

/** How far each end's clock is known to be ahead of the clock that set the start time. */
export interface Shifts {
  senderNs: number;
  receiverNs: number;
}

export interface Moment {
  /** Since the session's start time, on a clock that does not step. */
  elapsedNs: number;
  receiveError: number;
  clockStepped: boolean;
}

const Fate = { unseen: 0, late: 1, mistimed: 2, arrived: 3, skipped: 4 } as const;

// RFC 4656 §3.9 gives a lost packet's send time multiplier 1, and a scale that has no room in the
// field's six bits. These are the bits that owamp writes.
const LOST_SEND_ERROR = 0x0001;
const LOST_TTL = 255;
const FIRST_ROWS = 208;
const MOST_GROWN_ROWS = 4096;

/** A receiver's judgement of each packet of a session (RFC 4656 §4.2), without I/O. */
export class Ledger {
  /** Packets that have arrived, each counted once. */
  received = 0;
  /** Duplicates get records until they outnumber the packets; after that they are only counted. */
  extraCopies = 0;
  readonly #fates: Uint8Array;
  readonly #records: PacketRecords;
  #highest = -1;

  constructor(
    readonly request: SessionRequest,
    readonly offsetsNs: Float64Array,
    readonly shifts: Shifts,
  ) {
    this.#fates = new Uint8Array(offsetsNs.length);
    // The system gives a large array its pages as they fill. Small ones have to grow to match that.
    const rows = offsetsNs.length;
    this.#records = new PacketRecords(rows > MOST_GROWN_ROWS ? rows : Math.min(rows, FIRST_ROWS));
  }

  /** Tells whether the packet counts as received. */
  add(packet: PacketRecord): boolean {
    const { sequence } = packet;
    const scheduledNs = this.offsetsNs[sequence];
    if (scheduledNs === undefined) return false;
    const { timeout } = this.request;
    const sentNs = packet.sentNs - this.shifts.senderNs;
    const delayNs = packet.receivedNs - this.shifts.receiverNs - sentNs;
    const isCopy = this.#fates[sequence] === Fate.arrived;

    // No path does this: a clock is wrong. The packet is no sample, but neither was it lost.
    const mistimed = Math.abs(sentNs - scheduledNs) > timeout || -delayNs > timeout;
    if (mistimed || delayNs > timeout) {
      if (!isCopy) this.#fates[sequence] = mistimed ? Fate.mistimed : Fate.late;
      return false;
    }
    if (!isCopy) {
      this.#fates[sequence] = Fate.arrived;
      this.#highest = Math.max(this.#highest, sequence);
      this.received++;
    }
    const copies = this.#records.length - this.received;
    if (isCopy && copies >= this.offsetsNs.length) this.extraCopies++;
    else this.#records.push(packet);
    return true;
  }

  /** The session so far. Silence after the last arrival is not loss: the sender may have stopped. */
  soFar(first: number, last: number, now: Moment): SessionData {
    const records = this.#records.filter(({ sequence }) => sequence >= first && sequence <= last);
    this.#addLosses(records, first, Math.min(last + 1, this.#highest), now);
    return { request: this.request, finished: false, nextSequence: 0, skips: [], records };
  }

  /**
   * Closes the books. After an early stop, RFC 4656 §3.8 discards every packet that was sent within
   * the timeout. Unless `strict`, those up to the first that is still under way are kept.
   */
  close(account: SendAccount | undefined, now: Moment, strict: boolean): SessionData {
    const known = account !== undefined && account.nextSequence !== UNKNOWN_SEQUENCE;
    const sent = known ? Math.min(account.nextSequence, this.#fates.length) : this.#highest + 1;
    if (this.#highest >= sent) {
      throw protocolError(`Packet ${this.#highest} arrived, but its sender denies having sent it.`);
    }
    const skips = account?.skips ?? [];
    for (const { first, last } of skips) this.#fates.fill(Fate.skipped, first, last + 1);

    const settled = (sequence: number): boolean =>
      this.#isOverdue(sequence, now) || (!strict && this.#fates[sequence] !== Fate.unseen);
    let end = 0;
    while (end < sent && settled(end)) end++;

    const records = this.#records;
    records.filter(
      ({ sequence }) => sequence < end && this.#fates[sequence] === Fate.arrived,
      records,
    );
    this.#addLosses(records, 0, end, now);
    return {
      request: this.request,
      finished: true,
      nextSequence: end,
      skips: skips
        .filter(({ first }) => first < end)
        .map(({ first, last }) => ({ first, last: Math.min(last, end - 1) })),
      records,
    };
  }

  #isOverdue(sequence: number, now: Moment): boolean {
    return (this.offsetsNs[sequence] ?? Infinity) + this.request.timeout <= now.elapsedNs;
  }

  #addLosses(records: PacketRecords, first: number, end: number, now: Moment): void {
    for (let sequence = first; sequence < end; sequence++) {
      const fate = this.#fates[sequence];
      // After a step of this clock, a packet that seemed late may have been on time.
      const lost =
        fate === Fate.late
          ? !now.clockStepped
          : fate === Fate.unseen && this.#isOverdue(sequence, now);
      if (!lost) continue;
      records.push({
        sequence,
        sentNs: (this.offsetsNs[sequence] ?? 0) + this.shifts.senderNs,
        receivedNs: NaN,
        sendError: LOST_SEND_ERROR,
        receiveError: now.receiveError,
        ttl: LOST_TTL,
      });
    }
  }
}

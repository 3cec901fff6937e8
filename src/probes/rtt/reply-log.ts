import { STAMP_SOURCES, type ReceivedBatch } from '../../engine/stream.js';
import type { Replies } from '../../protocols/stamp/replies.js';
import { decodeReply, replyBytes, type Reply } from '../../protocols/stamp/reply.js';
import type { RequestShape } from '../../protocols/stamp/request.js';
import type { StampReader } from '../../protocols/stamp/time.js';
import { Method } from '../../protocols/stamp/tlvs.js';

const USER = STAMP_SOURCES.indexOf('user');
const KERNEL = STAMP_SOURCES.indexOf('kernel');
const HARDWARE = STAMP_SOURCES.indexOf('hardware');

/** Rows for copies, beyond one for each packet. Further copies are only counted. */
const SPARE_ROWS = 4096;
/** A follow-up finds its reply if fewer than this many others arrived between the two. */
const REACH = 256;

export interface ReplyColumns extends Replies {
  /** Where the arrival here was stamped, and that at the reflector, as indices of `STAMP_SOURCES`. */
  receivedSource: Uint8Array;
  reflectorSource: Uint8Array;
  /** -1 where the reflector did not say. */
  forwardTos: Int16Array;
  backwardTos: Uint8Array;
}

function allocate(rows: number) {
  return {
    senderSequence: new Uint32Array(rows),
    reflectorSequence: new Uint32Array(rows),
    reflectorReceivedNs: new Float64Array(rows),
    heldNs: new Float64Array(rows),
    heldSource: new Uint8Array(rows),
    receivedNs: new Float64Array(rows),
    senderError: new Uint16Array(rows),
    reflectorError: new Uint16Array(rows),
    forwardTtl: new Uint8Array(rows),
    backwardTtl: new Uint8Array(rows),
    receivedSource: new Uint8Array(rows),
    reflectorSource: new Uint8Array(rows),
    forwardTos: new Int16Array(rows),
    backwardTos: new Uint8Array(rows),
  } satisfies ReplyColumns;
}

/** Gathers the replies of one session, in bounded memory whatever the peer sends. */
export class ReplyLog {
  /** For each of the sender's sequence numbers, whether a reply came. */
  readonly answered: Uint8Array;
  distinct = 0;
  extraCopies = 0;
  drops = 0;
  /** Datagrams whose HMAC was wrong. */
  forged = 0;
  /** The reflector tells when its earlier replies left, which only a stateful one can. */
  followsUp = false;
  /** It has answered a TLV, so a follow-up may yet come. */
  knowsTlvs = false;
  readonly #shape: RequestShape;
  readonly #stamps: StampReader;
  readonly #columns: ReturnType<typeof allocate>;
  #length = 0;
  /** By the reflector's sequence number modulo `REACH`: recent rows, and recent follow-ups. */
  readonly #rows = new Map<number, number>();
  /** The rows that have had their follow-up. */
  readonly #followed = new Map<number, number>();
  readonly #followUps = new Map<number, NonNullable<Reply['followUp']>>();

  constructor(packets: number, shape: RequestShape, stamps: StampReader) {
    this.#shape = shape;
    this.#stamps = stamps;
    this.answered = new Uint8Array(packets);
    // Pages that are never written cost nothing.
    this.#columns = allocate(2 * packets + SPARE_ROWS);
  }

  add(batch: ReceivedBatch): void {
    const { heads } = batch;
    const view = new DataView(heads.buffer, heads.byteOffset, heads.length);
    const { headBytes } = replyBytes(this.#shape);
    batch.bytes.forEach((bytes, index) => {
      const length = Math.min(bytes, headBytes);
      const reply = decodeReply(view, index * headBytes, length, this.#shape, this.#stamps);
      if (reply && reply.senderSequence < this.answered.length) this.#keep(reply, batch, index);
    });
    this.drops = batch.drops;
    this.forged = batch.forged;
  }

  columns(): ReplyColumns {
    const columns = this.#columns;
    // "Software" covers both a kernel's stamp and a program's. A reflector that learns its send
    // stamps after sending has them from its kernel, and so is taken to have the others from there.
    if (!this.followsUp) {
      columns.reflectorSource.subarray(0, this.#length).forEach((source, row, sources) => {
        if (source === KERNEL) sources[row] = 0;
      });
    }
    const used = Object.entries(columns).map(([name, all]) => [
      name,
      all.subarray(0, this.#length),
    ]);
    return Object.fromEntries(used) as ReplyColumns;
  }

  #keep(reply: Reply, batch: ReceivedBatch, index: number): void {
    const { senderSequence, reflectorSequence, methods, followUp } = reply;
    if (!this.answered[senderSequence]) this.distinct++;
    else if (this.#length - this.distinct >= this.answered.length + SPARE_ROWS) {
      this.extraCopies++;
      return;
    }
    this.answered[senderSequence] = 1;
    const row = this.#length++;
    const columns = this.#columns;
    columns.senderSequence[row] = senderSequence;
    columns.reflectorSequence[row] = reflectorSequence;
    columns.reflectorReceivedNs[row] = reply.reflectorReceivedNs;
    columns.heldNs[row] = reply.heldNs;
    columns.heldSource[row] = methods?.send === Method.hardware ? HARDWARE : USER;
    columns.reflectorSource[row] = sourceOf(methods?.receive);
    columns.senderError[row] = reply.senderError;
    columns.reflectorError[row] = reply.reflectorError;
    columns.forwardTtl[row] = reply.forwardTtl;
    columns.forwardTos[row] = reply.forwardTos ?? -1;
    columns.receivedNs[row] = batch.receivedNs[index] ?? NaN;
    columns.receivedSource[row] = batch.source[index] ?? 0;
    columns.backwardTtl[row] = batch.ttl[index] ?? 0;
    columns.backwardTos[row] = batch.tos[index] ?? 0;
    if (!this.#shape.stamp) return;

    this.knowsTlvs ||= !!methods || reply.forwardTos !== undefined;
    const earlier = this.#rows.get(reflectorSequence % REACH);
    const isCopy =
      earlier !== undefined &&
      columns.reflectorSequence[earlier] === reflectorSequence &&
      columns.senderSequence[earlier] === senderSequence;
    if (!isCopy) this.#rows.set(reflectorSequence % REACH, row);
    this.#match(reflectorSequence);
    if (followUp) {
      this.followsUp = true;
      this.#followUps.set(followUp.sequence % REACH, followUp);
      this.#match(followUp.sequence);
    }
  }

  /** Puts a follow-up's stamp in place of the reply's own, once both have come. */
  #match(sequence: number): void {
    const row = this.#rows.get(sequence % REACH);
    const followUp = this.#followUps.get(sequence % REACH);
    const columns = this.#columns;
    if (row === undefined || followUp?.sequence !== sequence) return;
    if (columns.reflectorSequence[row] !== sequence) return;
    // After the numbering has begun again, a number comes twice.
    if (this.#followed.get(sequence % REACH) === row) return;
    this.#followUps.delete(sequence % REACH);
    const heldNs = followUp.sentNs - (columns.reflectorReceivedNs[row] ?? NaN);
    // A reply cannot leave before it is written, and an equal stamp is only its own again.
    if (!(heldNs > (columns.heldNs[row] ?? NaN) + 1)) return;
    this.#followed.set(sequence % REACH, row);
    columns.heldNs[row] = heldNs;
    columns.heldSource[row] = Math.max(USER, sourceOf(followUp.method));
  }
}

function sourceOf(method: number | undefined): number {
  if (method === Method.hardware) return HARDWARE;
  return method === Method.software ? KERNEL : 0;
}

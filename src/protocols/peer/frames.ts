import { z } from 'zod';
import { GaugeError, toFailure } from '../../errors.js';
import { protocolError } from '../exchange.js';
import { bytes, defineMessage, type ValueOf } from './message.js';

export const MOST_BODY_BYTES = 256 * 1024;
const MOST_FRAME_BYTES = MOST_BODY_BYTES + 4096;
export const PREFIX_BYTES = 4;

export const failureSchema = z.object({
  code: z.string().max(64),
  owner: z.enum(['local', 'peer', 'network', 'dns']),
  message: z.string().max(1000),
  retryAfterNs: z.number().min(0).max(1e16).optional(),
});
type WireFailure = z.output<typeof failureSchema>;

export function failureToWire(error: unknown): WireFailure {
  const failure = toFailure(error);
  return { ...failure, message: failure.message.slice(0, 1000) };
}

/** What is local to the other end is the peer's here, and never a wrong call or Ctrl-C of ours. */
export function failureFromWire({ code, owner, message, retryAfterNs }: WireFailure): GaugeError {
  return new GaugeError(
    code === 'usage' || code === 'interrupted' ? 'refused' : code,
    owner === 'local' ? 'peer' : owner,
    message,
    { retryAfterNs: retryAfterNs === undefined ? undefined : Math.round(retryAfterNs) },
  );
}

export const Kind = { heartbeat: 0, open: 1, message: 2, credit: 3, end: 4, close: 5 } as const;

const Envelope = defineMessage('envelope', {
  /** One that this version does not know is skipped. */
  kind: z.int().nonnegative(),
  call: z.int().nonnegative().optional(),
  /** The type of the body. That of a call's first message names its method. */
  name: z.string().max(64).optional(),
  body: bytes(MOST_BODY_BYTES).optional(),
  credit: z.int().min(0).max(1e9).optional(),
  failure: failureSchema.optional(),
});
export type Frame = ValueOf<typeof Envelope>;

/** Puts the length in front, as 32 bits in network order. */
export function withLength(encoded: Uint8Array): Buffer {
  const prefix = Buffer.alloc(PREFIX_BYTES);
  prefix.writeUInt32BE(encoded.length);
  return Buffer.concat([prefix, encoded]);
}

export function encodeFrame(frame: Frame): Buffer {
  return withLength(Envelope.encode(frame));
}

/** Cuts a byte stream into frames. It keeps one unfinished frame at most. */
export class FrameDecoder {
  #piece = Buffer.alloc(PREFIX_BYTES);
  #filled = 0;
  #inBody = false;

  *push(chunk: Buffer): Generator<Frame, void> {
    for (let offset = 0; ;) {
      const copied = chunk.copy(this.#piece, this.#filled, offset);
      offset += copied;
      this.#filled += copied;
      if (this.#filled < this.#piece.length) return;
      const whole = this.#piece;
      const next = this.#inBody ? PREFIX_BYTES : whole.readUInt32BE();
      if (next > MOST_FRAME_BYTES) {
        throw protocolError(`A frame of ${next} bytes is over the limit of ${MOST_FRAME_BYTES}.`);
      }
      this.#piece = Buffer.alloc(next);
      this.#filled = 0;
      this.#inBody = !this.#inBody;
      if (!this.#inBody) yield Envelope.decode(whole);
    }
  }
}

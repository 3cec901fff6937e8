import { GaugeError, messageOf, quote } from '../../errors.js';
import type { Call } from '../../link/call.js';
import type { Link } from '../../link/link.js';
import { protocolError } from '../../protocols/exchange.js';
import { MOST_BODY_BYTES } from '../../protocols/peer/frames.js';
import type { Message } from '../../protocols/peer/message.js';
import { between, monotonicNow, type Monotonic } from '../../units/time.js';
import { RingReceipt } from '../method.js';
import { RingMessage } from '../protocol/messages.js';

const MOST_IN_FLIGHT = 64;

const Encoded: Message<Uint8Array> = {
  name: RingMessage.name,
  encode: (body) => body,
  decode: (body) => body,
};

/** An encoded `RingMessage`. */
export interface Letter {
  body: Uint8Array;
  posted: Monotonic;
}

/** Throws for a message outside its limits. A token goes without a definition that does not fit. */
export function letterOf(message: RingMessage): Letter {
  const body = RingMessage.encode(message);
  if (body.length <= MOST_BODY_BYTES) return { body, posted: monotonicNow() };
  const { release } = message;
  if (release?.token?.definition) {
    const token = { ...release.token, definition: undefined };
    return letterOf({ ...message, release: { ...release, token } });
  }
  throw new GaugeError('limit', 'local', `It is over the limit of ${MOST_BODY_BYTES} bytes.`);
}

/** An open ring call with one host, the same at both ends. */
export class Channel {
  /** How long the last receipt took. */
  delayNs = 0;
  readonly #inFlight: { letter: Letter; sent: Monotonic }[] = [];

  constructor(
    readonly link: Link,
    private readonly call: Call,
    /** The port that this host dialled; nothing if the peer called. */
    readonly port?: number,
  ) {}

  get hasRoom(): boolean {
    const bytes = this.#inFlight.reduce((sum, { letter }) => sum + letter.body.length, 0);
    return this.#inFlight.length < MOST_IN_FLIGHT && bytes < MOST_BODY_BYTES;
  }

  /** When the oldest letter without a receipt was sent. */
  get waitingSince(): Monotonic | undefined {
    return this.#inFlight[0]?.sent;
  }

  carries(letter: Letter): boolean {
    return this.#inFlight.some((each) => each.letter === letter);
  }

  send(letter: Letter): void {
    this.#inFlight.push({ letter, sent: monotonicNow() });
    this.call.send(Encoded, letter.body);
  }

  /** Reads until the call ends, closes the link, and resolves with the reason. */
  async listen(
    peer: string,
    onMessage: (message: RingMessage) => void,
    onReceipt: (letter: Letter) => void,
  ): Promise<GaugeError> {
    try {
      for (;;) {
        const next = await this.call.next([RingMessage, RingReceipt], Infinity);
        if (next.name === RingReceipt.name) {
          const oldest = this.#inFlight.shift();
          if (!oldest) throw protocolError('The peer sent a receipt for nothing.');
          this.delayNs = between(oldest.sent, monotonicNow());
          onReceipt(oldest.letter);
        } else if (next.value.from === peer) {
          this.call.send(RingReceipt, {});
          onMessage(next.value);
        } else {
          const names = `${quote(peer)} carried a message from ${quote(next.value.from)}`;
          throw protocolError(`The link of ${names}.`);
        }
      }
    } catch (error) {
      const reason = error instanceof GaugeError ? error : protocolError(messageOf(error));
      this.link.close(reason);
      return reason;
    }
  }
}

import { setMaxListeners } from 'node:events';
import { GaugeError, quote } from '../errors.js';
import { protocolError } from '../protocols/exchange.js';
import {
  failureFromWire,
  failureToWire,
  Kind,
  MOST_BODY_BYTES,
  type Frame,
} from '../protocols/peer/frames.js';
import type { Message, ValueOf } from '../protocols/peer/message.js';
import { formatDuration } from '../units/duration.js';
import { sleep, Waiters } from '../units/sleep.js';
import { monotonicNow, plus } from '../units/time.js';

/** A sender stops when this much is unread at the other end. */
const WINDOW_BYTES = 256 * 1024;
/** What a sender may pile up by not waiting for `ready`. */
const MOST_UNSENT_BYTES = 4 * 1024 * 1024;

interface Letter {
  name: string;
  body: Uint8Array;
}
/** Even an empty message takes memory. */
const costOf = ({ body }: Letter): number => body.length + 256;

/** One of several types of message, told apart by `name`. */
export type Received<Type> = Type extends { name: infer Name }
  ? { name: Name; value: ValueOf<Type> }
  : never;

/** How a test that may starve TCP keeps its link alive. */
export interface Liveness {
  heard(): void;
  allowSilence(ns: number): () => void;
}

/** What a call needs of its link. */
export interface Carrier {
  link: Liveness;
  write(frame: Frame): void;
  forget(): void;
}

/** A two-way conversation in typed messages, the same at both ends. */
export class Call {
  readonly #id: number;
  readonly #carrier: Carrier;
  readonly #over = new AbortController();
  readonly #waiters = new Waiters();
  readonly #unread: Letter[] = [];
  readonly #unsent: Letter[] = [];
  #unsentBytes = 0;
  #credit = WINDOW_BYTES;
  /** Bytes that arrived and were not yet credited, and those of them that were read. */
  #owed = 0;
  #read = 0;
  #opening: boolean;
  #ending = false;

  constructor(id: number, carrier: Carrier, opening: boolean) {
    this.#id = id;
    this.#carrier = carrier;
    this.#opening = opening;
    setMaxListeners(0, this.#over.signal);
  }

  /** Aborts, with a GaugeError, when either end ends the call or the link ends. */
  get signal(): AbortSignal {
    return this.#over.signal;
  }

  get link(): Liveness {
    return this.#carrier.link;
  }

  /** Does nothing once the call is over: the next `receive` tells why. */
  send<Value>(type: Message<Value>, value: NoInfer<Value>): void {
    if (this.signal.aborted || this.#ending) return;
    const letter = { name: type.name, body: type.encode(value) };
    if (letter.body.length > MOST_BODY_BYTES) {
      const message = `The message ${type.name} is over the limit of ${MOST_BODY_BYTES} bytes.`;
      throw new GaugeError('limit', 'local', message);
    }
    this.#unsent.push(letter);
    this.#unsentBytes += costOf(letter);
    this.#flush();
    if (this.#unsentBytes > MOST_UNSENT_BYTES) {
      this.fail(new GaugeError('limit', 'peer', 'Messages were sent faster than they were read.'));
    }
  }

  /** Back-pressure: resolves when the other end has room. Await it between messages of a long series. */
  ready(patienceNs: number): Promise<void> {
    const room = (): boolean => this.#credit > 0 && !this.signal.aborted;
    return this.#until(room, patienceNs, 'the peer to read');
  }

  /** Messages that came before the end are still given. Then it rejects with the reason for the end. */
  async receive<Value>(type: Message<Value>, patienceNs: number): Promise<Value> {
    return (await this.next([type], patienceNs)).value;
  }

  /** The next message, which must be of one of these types. A `timeout` leaves the call open. */
  async next<const Types extends readonly Pick<Message<unknown>, 'name' | 'decode'>[]>(
    types: Types,
    patienceNs: number,
  ): Promise<Received<Types[number]>> {
    const wanted = types.map(({ name }) => name).join(' or ');
    let letter: Letter | undefined;
    while (!(letter = this.#unread.shift())) {
      await this.#until(() => this.#unread.length > 0, patienceNs, `the peer's ${wanted}`);
    }
    this.#read += costOf(letter);
    if (this.#read >= WINDOW_BYTES / 2 && !this.signal.aborted) {
      this.#carrier.write({ kind: Kind.credit, call: this.#id, credit: this.#read });
      this.#owed -= this.#read;
      this.#read = 0;
    }
    const { name, body } = letter;
    const type = types.find((each) => each.name === name);
    if (!type) throw protocolError(`The peer sent ${quote(name)} in place of ${wanted}.`);
    return { name, value: type.decode(body) } as Received<Types[number]>;
  }

  /** Ends the call at once. The other end's `receive` rejects with this error. */
  fail(error: unknown): void {
    if (this.signal.aborted) return;
    const failure = failureToWire(error);
    this.#carrier.write({ kind: Kind.end, call: this.#id, failure });
    this.abort(new GaugeError(failure.code, failure.owner, failure.message, failure));
  }

  /** Ends the call in both directions, after what was sent. */
  end(): void {
    this.#ending = true;
    this.#flush();
  }

  /** For the link: a frame of this call has arrived. It throws if the peer breaks the rules. */
  deliver({ kind, name = '', body = new Uint8Array(), credit = 0, failure }: Frame): void {
    if (kind === Kind.end) {
      const ended = new GaugeError('closed', 'peer', 'The peer ended the call.');
      this.abort(failure ? failureFromWire(failure) : ended);
    } else if (kind === Kind.credit) {
      this.#credit = Math.min(WINDOW_BYTES, this.#credit + credit);
      this.#flush();
    } else if (kind === Kind.open || kind === Kind.message) {
      if (this.#owed >= WINDOW_BYTES)
        throw protocolError('The peer sent more than it had room for.');
      this.#owed += costOf({ name, body });
      this.#unread.push({ name, body });
    }
    this.#waiters.wake();
  }

  /** For the link: ends the call without telling the other end. */
  abort(reason: Error): void {
    this.#carrier.forget();
    this.#over.abort(reason);
    this.#waiters.wake();
  }

  #flush(): void {
    while (this.#credit > 0 && !this.signal.aborted) {
      const letter = this.#unsent.shift();
      if (!letter) break;
      this.#unsentBytes -= costOf(letter);
      this.#credit -= costOf(letter);
      this.#carrier.write({
        kind: this.#opening ? Kind.open : Kind.message,
        call: this.#id,
        ...letter,
      });
      this.#opening = false;
    }
    if (!this.#ending || this.#unsent.length > 0 || this.signal.aborted) return;
    this.#carrier.write({ kind: Kind.end, call: this.#id });
    this.abort(new GaugeError('closed', 'local', 'The call was ended.'));
  }

  async #until(ready: () => boolean, patienceNs: number, what: string): Promise<void> {
    const deadline = plus(monotonicNow(), Math.min(patienceNs, 1e17));
    while (!ready()) {
      this.signal.throwIfAborted();
      if (monotonicNow() >= deadline) {
        // After a stall of this process, the answer may be in the socket and not yet seen.
        await sleep(1e6);
        if (ready()) return;
        this.signal.throwIfAborted();
        const message = `Waited ${formatDuration(patienceNs)} in vain for ${what}.`;
        throw new GaugeError('timeout', 'peer', message);
      }
      await this.#waiters.wait(deadline);
    }
  }
}

import { setMaxListeners } from 'node:events';
import { toFailure, type Failure } from '../../errors.js';
import type { Logger } from '../../log/log.js';
import { timerMs } from '../../units/sleep.js';
import { between, milliseconds, monotonicNow, plus, seconds } from '../../units/time.js';
import type { RingMessage } from '../protocol/messages.js';
import type { Channel, Letter } from './channel.js';
import { connectTo, openChannel, type Caller } from './dial.js';

const MOST_LETTERS = 256;
const MOST_BYTES = 1024 * 1024;
const LONGEST_WAIT = seconds(5);
/** A receipt that is later than this and two round trips starts a new connection. */
const STALL = milliseconds(500);
/** Attempts overlap, so that a lost SYN costs this long and not TCP's back-off. */
const REDIAL = milliseconds(400);
/** A host that answered and said no logs each attempt. */
const REDIAL_IF_REFUSED = seconds(1);
const REFUSALS = ['key', 'tls', 'refused', 'unsupported', 'protocol'];

export interface ContactOptions extends Caller {
  log: Logger;
  onMessage(message: RingMessage): void;
  onUnreachable(peer: string): void;
}

/**
 * All traffic with one host. Letters go over the newest channel, whichever end opened it, and are
 * kept until their receipt. A stalled channel stays until another is open, as it may only be slow.
 */
export class Contact {
  #channels: Channel[] = [];
  #letters: Letter[] = [];
  #dialling = new AbortController();
  #greeting = false;
  #failures = 0;
  #nextDial = monotonicNow();
  #timer: NodeJS.Timeout | undefined;
  #fault: { refusal: string | undefined } | undefined;

  constructor(
    private readonly peer: string,
    private readonly options: ContactOptions,
  ) {}

  get idle(): boolean {
    return this.#channels.length === 0 && this.#letters.length === 0;
  }

  /** Why the host, though it answers, took no call at the last attempt. */
  get refusal(): string | undefined {
    return this.#fault?.refusal;
  }

  post(letter: Letter): void {
    this.#letters.push(letter);
    let bytes = this.#letters.reduce((sum, { body }) => sum + body.length, 0);
    while (this.#letters.length > MOST_LETTERS || bytes > MOST_BYTES) {
      bytes -= this.#letters.shift()?.body.length ?? 0;
    }
    this.#advance();
  }

  /** Uses the channel in place of any that the same end opened. Resolves when it has ended. */
  async adopt(channel: Channel): Promise<void> {
    this.#drop(({ port }) => (port === undefined) === (channel.port === undefined));
    this.#channels.push(channel);
    this.#works();
    const reason = await channel.listen(
      this.peer,
      (message) => {
        if (this.#channels.includes(channel)) this.options.onMessage(message);
      },
      (delivered) => {
        this.#letters = this.#letters.filter((letter) => letter !== delivered);
        if (this.#channels.includes(channel)) this.#works();
      },
    );
    if (!this.#channels.includes(channel)) return;
    this.#drop((each) => each === channel);
    // The peer closes the old channel when it accepts a new one.
    if (this.#channels.length === 0 && !this.#greeting) this.#failed(reason);
    this.#advance();
  }

  /** Gives up the channels that the address book no longer bears out. */
  review(): void {
    this.#drop((channel) => !this.#fits(channel));
    this.#advance();
  }

  /** Gives up every channel and attempt. Letters that wait go over a new one. */
  restart(): void {
    this.#dialling.abort();
    this.#dialling = new AbortController();
    this.#nextDial = monotonicNow();
    this.#drop(() => true);
    this.#advance();
  }

  close(): void {
    this.#letters = [];
    this.restart();
  }

  #fits({ link, port }: Channel): boolean {
    const { book } = this.options;
    const samePort = port === undefined || port === book.placeOf(this.peer)?.port;
    return samePort && book.fits(this.peer, link.remoteAddress);
  }

  #drop(unwanted: (channel: Channel) => boolean): void {
    const dropped = this.#channels.filter(unwanted);
    this.#channels = this.#channels.filter((channel) => !dropped.includes(channel));
    for (const { link } of dropped) link.close();
  }

  /** How long until a new connection is called for; Infinity while nothing is awaited. */
  #patienceNs(): number {
    const channel = this.#channels.at(-1);
    if (!channel) return 0;
    const { waitingSince, delayNs } = channel;
    if (waitingSince === undefined) return Infinity;
    return STALL + Math.min(2 * delayNs, seconds(2)) - between(waitingSince, monotonicNow());
  }

  #advance(): void {
    clearTimeout(this.#timer);
    const now = monotonicNow();
    this.#letters = this.#letters.filter(({ posted }) => between(posted, now) < LONGEST_WAIT);
    if (this.#letters.length === 0) return;
    const channel = this.#channels.at(-1);
    for (const letter of this.#letters) {
      if (!channel?.hasRoom) break;
      if (!channel.carries(letter)) channel.send(letter);
    }
    if (this.#greeting) return;
    const waitNs = Math.max(this.#patienceNs(), between(now, this.#nextDial));
    if (waitNs <= 0) {
      this.#nextDial = plus(now, REDIAL);
      void this.#dial(this.#dialling.signal);
    }
    const again = plus(now, waitNs <= 0 ? REDIAL : Math.min(waitNs, LONGEST_WAIT));
    this.#timer = setTimeout(this.#advance.bind(this), timerMs(again));
  }

  async #dial(signal: AbortSignal): Promise<void> {
    setMaxListeners(0, signal);
    const isNeeded = (): boolean => !signal.aborted && !this.#greeting && this.#patienceNs() <= 0;
    try {
      const socket = await connectTo(this.peer, this.options, this.#failures, signal);
      if (!isNeeded()) {
        socket.destroy();
        return;
      }
      this.#greeting = true;
      const channel = await openChannel(socket, this.peer, this.options, signal).finally(() => {
        this.#greeting = false;
      });
      if (signal.aborted || !this.#fits(channel)) channel.link.close();
      else void this.adopt(channel);
    } catch (error) {
      this.#failures++;
      if (isNeeded()) this.#failed(toFailure(error));
    }
    this.#advance();
  }

  #works(): void {
    const { peer } = this;
    if (this.#fault) this.options.log.info({ peer }, `Ring messages reach ${peer} again.`);
    this.#fault = undefined;
    this.#advance();
  }

  #failed({ code, message }: Failure): void {
    const { peer } = this;
    const refused = REFUSALS.includes(code);
    if (refused) this.#nextDial = plus(monotonicNow(), REDIAL_IF_REFUSED);
    // An outage is logged once, however its symptoms change.
    const refusal = refused ? message : undefined;
    if (!this.#fault || refusal !== this.refusal) {
      this.options.log.warn({ peer }, `Ring messages do not reach ${peer}. ${message}`);
    }
    this.#fault = { refusal };
    this.options.onUnreachable(peer);
  }
}

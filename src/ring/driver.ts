import { messageOf } from '../errors.js';
import type { Logger } from '../log/log.js';
import { timerMs } from '../units/sleep.js';
import { monotonicNow, type Monotonic } from '../units/time.js';
import { RingMachine } from './protocol/machine.js';
import type { RingMessage } from './protocol/messages.js';
import type {
  Memory,
  Moment,
  RingAction,
  RingEvent,
  RingSettings,
  RingView,
} from './protocol/types.js';

/** Behind a disk that hangs, further messages are dropped, as the network might have done. */
const MOST_QUEUED = 10_000;

/** What the machine asks of its host, other than to save and to send. */
export type Deed = Exclude<RingAction, { kind: 'save' | 'send' }>;

export interface DriverParts {
  save(memory: Memory): Promise<void>;
  send(to: string, message: RingMessage): void;
  /** While the memory is not `saved`, no lease that the deed names may be used. */
  perform(deed: Deed, saved: boolean): void;
  log: Logger;
}

export const monotonicOf = (ns: number): Monotonic => BigInt(Math.floor(ns)) as Monotonic;
const now = (): Moment => ({ ns: Number(monotonicNow()), wallMs: Date.now() });

/** Gives a ring's machine its clock and its timer, and performs its actions in order. */
export class RingDriver {
  readonly #machine: RingMachine;
  readonly #queue: RingAction[] = [];
  #timer: NodeJS.Timeout | undefined;
  #draining: Promise<void> = Promise.resolve();
  #busy = false;
  #closed = false;
  /** In the last round that this host saw end. */
  #passedOver: string[] = [];
  #unsaved: { memory: Memory; cause: string } | undefined;

  constructor(
    settings: RingSettings,
    memory: Memory | undefined,
    private readonly parts: DriverParts,
  ) {
    this.#machine = new RingMachine(settings, memory, now(), { random: Math.random });
    this.#arm();
  }

  /** Why the memory is not on disk. Until it is, this host says nothing to the ring. */
  get saveError(): string | undefined {
    return this.#unsaved?.cause;
  }

  /** Settles when all actions so far are done. */
  get performed(): Promise<void> {
    return this.#draining;
  }

  /** Until a round is over, those whom the one before passed over still count as such. */
  view(): RingView {
    const view = this.#machine.view(now());
    if (!view.round) return view;
    const passedOver = [...new Set([...this.#passedOver, ...view.round.passedOver])];
    return { ...view, round: { ...view.round, passedOver } };
  }

  handle(event: RingEvent): void {
    if (this.#closed) return;
    const at = now();
    for (const action of this.#machine.handle(event, at)) {
      if (action.kind !== 'send' || this.#queue.length < MOST_QUEUED) this.#queue.push(action);
    }
    const { round } = this.#machine.view(at);
    if (round?.over) this.#passedOver = round.passedOver;
    this.#arm();
    if (!this.#busy && this.#queue.length > 0) this.#draining = this.#drain();
  }

  /** Takes no more events, and resolves when what they led to is done. */
  close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#timer);
    return this.#draining;
  }

  #arm(): void {
    clearTimeout(this.#timer);
    const { wakeNs } = this.#machine;
    if (!Number.isFinite(wakeNs)) return;
    const tick = (): void => {
      // Node's timers can fire a little early.
      if (now().ns < wakeNs) this.#arm();
      else this.handle({ kind: 'tick' });
    };
    this.#timer = setTimeout(tick, timerMs(monotonicOf(wakeNs)));
  }

  async #drain(): Promise<void> {
    this.#busy = true;
    while (this.#queue.length > 0) {
      const actions = this.#queue.splice(0);
      // One write serves them all: to the ring, it is as if the earlier messages had been slow.
      const memory = actions.findLast((each) => each.kind === 'save')?.memory;
      let written = false;
      for (const action of actions) {
        const owed = this.#unsaved?.memory;
        if (!written && (owed || action.kind === 'save')) {
          written = true;
          await this.#save(memory ?? owed);
        }
        this.#perform(action);
      }
    }
    this.#busy = false;
  }

  async #save(memory: Memory | undefined): Promise<void> {
    if (!memory) return;
    try {
      await this.parts.save(memory);
      if (this.#unsaved) this.parts.log.info("The ring's state is saved again.");
      this.#unsaved = undefined;
    } catch (error) {
      const cause = messageOf(error);
      if (!this.#unsaved) this.parts.log.error(`This host gives no votes. ${cause}`);
      this.#unsaved = { memory, cause };
    }
  }

  #perform(action: RingAction): void {
    if (action.kind === 'save') return;
    try {
      if (action.kind !== 'send') this.parts.perform(action, !this.#unsaved);
      else if (!this.#unsaved) this.parts.send(action.to, action.message);
    } catch (err) {
      this.parts.log.error({ err }, `The ring's action "${action.kind}" failed.`);
    }
  }
}

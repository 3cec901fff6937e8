import { setMaxListeners } from 'node:events';
import { backOff } from '../../archive/delivery/backoff.js';
import { messageOf } from '../../errors.js';
import type { Logger } from '../../log/log.js';
import { formatDuration } from '../../units/duration.js';
import { sleep } from '../../units/sleep.js';
import { minutes, seconds } from '../../units/time.js';
import type { Notice } from '../notice.js';
import { isRejection, type Action, type FollowUp } from './action.js';
import { lettersOf, receiverOf, stillFits } from './letters.js';
import { send } from './send.js';
import { notesOf, Spool, type Changes, type Notes, type Queued } from './spool.js';

const LIMITS = {
  firstRetry: seconds(1),
  longestRetry: minutes(1),
  /** What `close` grants the tries under way, since one that is cut off may arrive twice. */
  farewell: seconds(2),
  /** Letters to one receiver. */
  waiting: 1000,
};

export interface NotifierOptions {
  archive: Notes;
  /** Of the notes that `queue` hands out. Their keys start with `letter/`; others are ignored. */
  topic: string;
  /** Asked before each try, so that a reloaded mesh file applies to what already waits. */
  actions: () => ReadonlyMap<string, Action> | undefined;
  followUp: FollowUp;
  log: Logger;
  limits?: Partial<typeof LIMITS>;
}

export interface Posting {
  notice: Notice;
  /** Names of actions. */
  actions: readonly string[];
}

/** Counts are of letters, and since the start. Times are ISO 8601. */
export interface ActionStatus {
  name: string;
  type: Action['type'];
  waiting: number;
  sent: number;
  dropped: number;
  lastSent: string | null;
  /** Why a letter that waits has failed, or else why one was dropped since the last success. */
  error: string | null;
}

/** The letters to one receiver. Only the first is ever tried. */
interface Lane {
  action: string;
  letters: Queued[];
  error?: string | undefined;
}

/** Sends notices at least once and in order. A receiver that fails holds up only itself. */
export class Notifier {
  readonly #options: NotifierOptions;
  readonly #limits: typeof LIMITS;
  readonly #spool: Spool;
  readonly #lanes = new Map<string, Lane>();
  readonly #tallies = new Map<string, Omit<ActionStatus, 'name' | 'type' | 'waiting'>>();
  readonly #work = new Set<Promise<void>>();
  readonly #closing = new AbortController();
  readonly #cutOff = new AbortController();
  #serial = 0;
  #started: Promise<void> | undefined;

  constructor(options: NotifierOptions) {
    this.#options = options;
    this.#limits = { ...LIMITS, ...options.limits };
    this.#spool = new Spool(options.archive, options.topic, options.log);
    setMaxListeners(0, this.#closing.signal, this.#cutOff.signal);
  }

  /** Takes up what an earlier process left unsent. If the archive fails, call it again. */
  start(): Promise<void> {
    return (this.#started ??= this.#spool.load().then(
      (letters) => {
        this.#serial = letters.at(-1)?.serial ?? 0;
        this.#admit(letters);
      },
      (error: unknown) => {
        this.#started = undefined;
        throw error;
      },
    ));
  }

  /**
   * `keep` must store the notes under the topic, in one transaction with the alarms' new state, and
   * is called even if there are none. If it rejects, so does this, and nothing is sent. Calls must
   * not overlap.
   */
  async queue(postings: readonly Posting[], keep: (notes: Changes) => Promise<void>) {
    await this.start();
    const known = this.#options.actions();
    const queuedMs = Date.now();
    const letters = postings.flatMap(({ notice, actions }) =>
      [...new Set(actions)]
        .flatMap((name) => known?.get(name) ?? [])
        .flatMap((action) => lettersOf(action, notice))
        .map((letter) => ({ ...letter, serial: ++this.#serial, queuedMs })),
    );
    await keep(notesOf(letters));
    this.#admit(letters);
  }

  status(): { actions: ActionStatus[]; problems: string[] } {
    const actions = [...(this.#options.actions()?.values() ?? [])].map(({ name, type }) => {
      const lanes = this.#lanesOf(name);
      const waiting = lanes.reduce((sum, { letters }) => sum + letters.length, 0);
      const tally = this.#tallyOf(name);
      const error = lanes.find((lane) => lane.error !== undefined)?.error ?? tally.error;
      return { name, type, waiting, ...tally, error };
    });
    // A follow-up waits whenever its agent is down or busy, which is no fault of this daemon.
    const problems = actions.flatMap(({ name, type, waiting, error }) =>
      error === null || type === 'test'
        ? []
        : `Action ${name} fails, with ${waiting} waiting. ${error}`,
    );
    return { actions, problems };
  }

  /** What is not sent by then stays for the next start. Close the archive afterwards. */
  async close(): Promise<void> {
    this.#closing.abort();
    const timer = setTimeout(() => {
      this.#cutOff.abort();
    }, this.#limits.farewell / 1e6);
    await Promise.all(this.#work);
    clearTimeout(timer);
    await this.#spool.close();
  }

  #lanesOf(action: string): Lane[] {
    return [...this.#lanes.values()].filter((lane) => lane.action === action);
  }

  #tallyOf(action: string) {
    const tally = this.#tallies.get(action) ?? { sent: 0, dropped: 0, lastSent: null, error: null };
    this.#tallies.set(action, tally);
    return tally;
  }

  #admit(letters: readonly Queued[]): void {
    const idle = new Map<string, Lane>();
    for (const letter of letters) {
      const receiver = receiverOf(letter);
      const lane = this.#lanes.get(receiver) ?? { action: letter.action, letters: [] };
      if (!this.#lanes.has(receiver)) idle.set(receiver, lane);
      this.#lanes.set(receiver, lane);
      lane.letters.push(letter);
      // The first may be under way, and the last tells how things stand now.
      const [surplus] = lane.letters.length > this.#limits.waiting ? lane.letters.splice(1, 1) : [];
      if (surplus) void this.#drop(surplus, `At most ${this.#limits.waiting} can wait.`);
    }
    for (const [receiver, lane] of idle) {
      const work = this.#drain(receiver, lane).finally(() => this.#work.delete(work));
      this.#work.add(work);
    }
  }

  async #drain(receiver: string, lane: Lane): Promise<void> {
    const { signal } = this.#closing;
    const { firstRetry, longestRetry } = this.#limits;
    let failures = 0;
    for (let letter; (letter = lane.letters[0]);) {
      if (signal.aborted) return;
      const error = await this.#attempt(letter, lane.error);
      if (error === undefined) lane.letters.shift();
      else if (error !== lane.error && !this.#cutOff.signal.aborted) {
        this.#options.log.warn(aboutOf(letter), `An action failed, and is tried again. ${error}`);
      }
      lane.error = error;
      failures = error === undefined ? 0 : failures + 1;
      if (failures > 0) await sleep(backOff(failures, firstRetry, longestRetry), signal);
    }
    this.#lanes.delete(receiver);
  }

  /** Resolves to why the letter must be tried again, or to nothing once it is done with. */
  async #attempt(letter: Queued, lastError = ''): Promise<string | undefined> {
    const { actions, followUp, log } = this.#options;
    const action = actions()?.get(letter.action);
    if (!action || !stillFits(action, letter)) {
      return this.#drop(letter, 'The mesh file no longer names its receiver.');
    }
    if (Date.now() - letter.queuedMs > action.giveUp / 1e6) {
      return this.#drop(letter, `It is older than ${formatDuration(action.giveUp)}. ${lastError}`);
    }
    try {
      await send(action, letter, { followUp, signal: this.#cutOff.signal });
    } catch (error) {
      return isRejection(error) ? this.#drop(letter, messageOf(error)) : messageOf(error);
    }
    const tally = this.#tallyOf(action.name);
    tally.sent++;
    tally.error = null;
    tally.lastSent = new Date().toISOString();
    log.info(aboutOf(letter), 'An action was carried out.');
    await this.#spool.erase(letter);
    return undefined;
  }

  async #drop(letter: Queued, why: string): Promise<undefined> {
    const tally = this.#tallyOf(letter.action);
    tally.dropped++;
    tally.error = `A notice was given up. ${why}`.trim();
    this.#options.log.error(aboutOf(letter), tally.error);
    await this.#spool.erase(letter);
  }
}

function aboutOf({ action, recipient, path, notice }: Queued) {
  return { action, recipient, path, notice: notice.id, summary: notice.summary };
}

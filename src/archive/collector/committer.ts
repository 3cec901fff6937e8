import { setImmediate as nextTurn } from 'node:timers/promises';
import { errnoOf, GaugeError, messageOf, toFailure } from '../../errors.js';
import type { Logger } from '../../log/log.js';
import type { ResultRecord } from '../../record/record.js';
import type { Archive, Entry } from '../archive.js';
import { storeApart } from '../delivery/store-apart.js';
import { Novelty } from './novelty.js';

/** SQLite blocks the event loop, and links must get their heartbeats. */
const TRANSACTION_RECORDS = 4000;

type Unfit = ReadonlyMap<Entry, string>;

interface Ticket {
  entries: readonly Entry[];
  suspect: boolean;
  resolve(unfit: Unfit): void;
  reject(error: GaugeError): void;
}

/** Puts the batches that arrive during one transaction into the next. */
export class Committer {
  readonly counts = { new: 0, duplicate: 0, transactions: 0 };
  last: Date | undefined;
  /** Why the latest transaction failed. */
  error: string | undefined;
  readonly #archive: Archive;
  readonly #novelty: Novelty;
  readonly #onNew: (record: ResultRecord) => void;
  readonly #log: Logger;
  readonly #queue: Ticket[] = [];
  #working = false;

  constructor(archive: Archive, onNew: (record: ResultRecord) => void, log: Logger) {
    this.#archive = archive;
    this.#novelty = new Novelty(archive);
    this.#onNew = onNew;
    this.#log = log;
  }

  /** Resolves after the commit. A `suspect` batch may have been taken before this run began. */
  commit(entries: readonly Entry[], suspect: boolean): Promise<Unfit> {
    return new Promise((resolve, reject) => {
      this.#queue.push({ entries, suspect, resolve, reject });
      if (!this.#working) void this.#work();
    });
  }

  async #work(): Promise<void> {
    this.#working = true;
    while (this.#queue.length > 0) {
      // The sockets that are readable by now join in.
      await nextTurn();
      let records = 0;
      const over = this.#queue.findIndex(
        ({ entries }, index) => (records += entries.length) > TRANSACTION_RECORDS && index > 0,
      );
      const tickets = this.#queue.splice(0, over < 0 ? this.#queue.length : over);
      try {
        const unfit = await this.#transact(tickets);
        for (const ticket of tickets) ticket.resolve(unfit);
      } catch (error) {
        const message = `${messageOf(error)} Agents keep their records until that is mended.`;
        if (message !== this.error) this.#log.error(message);
        this.error = message;
        const failure = new GaugeError(toFailure(error).code, 'local', message);
        for (const ticket of tickets) ticket.reject(failure);
      }
    }
    this.#working = false;
  }

  async #transact(tickets: readonly Ticket[]): Promise<Unfit> {
    for (const { entries, suspect } of tickets) {
      try {
        if (suspect) await this.#novelty.lookUp(entries);
      } catch (error) {
        // A record that spoils the look-up is for the transaction to find.
        if (errnoOf(error) === 'archive-unreachable') throw error;
      }
    }
    const entries = tickets.flatMap((ticket) => ticket.entries);
    const { unfit } = await storeApart(this.#archive, entries, false);
    if (this.error !== undefined) this.#log.info('The archive takes records again.');
    this.error = undefined;
    this.last = new Date();
    this.counts.transactions++;
    for (const { record } of entries.filter((entry) => !unfit.has(entry))) {
      const first = this.#novelty.first(record.id);
      this.counts[first ? 'new' : 'duplicate']++;
      try {
        if (first) this.#onNew(record);
      } catch (error) {
        this.#log.warn({ id: record.id }, `A stored record was not exported: ${messageOf(error)}`);
      }
    }
    return unfit;
  }
}

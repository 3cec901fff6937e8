import { messageOf, quote } from '../../errors.js';
import type { Logger } from '../../log/log.js';
import type { Archive, Entry } from '../archive.js';
import { parcelOf, sizeOf } from './protocol.js';
import type { Shelf } from './shelf.js';
import { storeApart } from './store-apart.js';

const MOST_HELD_RECORDS = 10_000;
const MOST_HELD_BYTES = 64_000_000;
const TRANSACTION_RECORDS = 500;

/** The records on their way into the local archive. While that fails, they wait here. */
export class Intake {
  stored = 0;
  /** Records that found no room, neither on disk nor here. */
  dropped = 0;
  readonly #archive: Archive;
  readonly #shelf: Shelf;
  readonly #log: Logger;
  readonly #held: { entry: Entry; bytes: number }[] = [];
  #heldBytes = 0;
  #failure: string | undefined;
  #overflowing = false;

  constructor(archive: Archive, shelf: Shelf, log: Logger) {
    this.#archive = archive;
    this.#shelf = shelf;
    this.#log = log;
  }

  get held(): number {
    return this.#held.length;
  }

  get problem(): string | undefined {
    if (this.#failure === undefined) return undefined;
    const limit = `${MOST_HELD_RECORDS} or ${MOST_HELD_BYTES / 1e6} MB at most`;
    const lost = this.dropped > 0 ? `, and ${this.dropped} were dropped` : '';
    return `${this.#failure} Records held in memory: ${this.held} (${limit})${lost}.`;
  }

  add(entry: Entry): void {
    const bytes = sizeOf(parcelOf(entry));
    const full = this.held >= MOST_HELD_RECORDS || this.#heldBytes + bytes > MOST_HELD_BYTES;
    if (full && this.#failure !== undefined) {
      this.dropped++;
      if (!this.#overflowing) this.#log.error(`New records are being dropped. ${this.#failure}`);
      this.#overflowing = true;
      return;
    }
    this.#held.push({ entry, bytes });
    this.#heldBytes += bytes;
  }

  /** Stores what waits, and tells whether all of it went in. Calls must not overlap. */
  async drain(deliver: boolean): Promise<boolean> {
    try {
      while (this.held > 0) {
        const entries = this.#held.slice(0, TRANSACTION_RECORDS).map(({ entry }) => entry);
        const { stored, unfit } = await storeApart(this.#archive, entries, deliver);
        this.stored += stored;
        for (const [entry, reason] of unfit) {
          await this.#shelf.put(parcelOf(entry));
          const kept = `It is kept in ${this.#shelf.folder}.`;
          this.#log.error(`Cannot store record ${quote(entry.record.id)}: ${reason} ${kept}`);
        }
        for (const { bytes } of this.#held.splice(0, entries.length)) this.#heldBytes -= bytes;
      }
    } catch (error) {
      const known = this.#failure === messageOf(error);
      this.#failure = messageOf(error);
      if (!known) this.#log.error(this.problem);
      return false;
    }
    if (this.#failure !== undefined) {
      this.#log.info({ dropped: this.dropped }, 'The archive takes records again.');
    }
    this.#failure = undefined;
    this.#overflowing = false;
    return true;
  }
}

import type { ResultRecord } from '../../record/record.js';
import type { Archive, Entry } from '../archive.js';
import { MOST_BATCH_RECORDS } from '../delivery/protocol.js';

const GENERATION = 20_000;

/**
 * Tells which records are new to the collectors. That differs from being new to the archive, where
 * an agent on the same data folder has stored its own already.
 */
export class Novelty {
  readonly #archive: Archive;
  #recent = new Set<string>();
  #older = new Set<string>();

  constructor(archive: Archive) {
    this.#archive = archive;
  }

  /**
   * Before the commit: notes those of a batch that an earlier run, or another collector, has taken.
   * An outbox is sent in order, so they come first, and halving finds where they end.
   */
  async lookUp(batch: readonly Entry[]): Promise<void> {
    const records = batch.map(({ record }) => record).filter(({ id }) => !this.#knows(id));
    let [held, end] = [0, records.length];
    for (let index = 0; held < end; index = (held + end) >> 1) {
      const record = records[index];
      if (record && (await this.#holds(record))) held = index + 1;
      else end = index;
    }
    if (held === 0) return;
    const outbox = await this.#archive.pending(MOST_BATCH_RECORDS);
    const own = new Set(outbox.map(({ record }) => record.id));
    for (const { id } of records.slice(0, held)) if (!own.has(id)) this.first(id);
  }

  /** After the commit: true once for each record. */
  first(id: string): boolean {
    if (this.#knows(id)) return false;
    if (this.#recent.size === GENERATION) [this.#older, this.#recent] = [this.#recent, new Set()];
    this.#recent.add(id);
    return true;
  }

  #knows(id: string): boolean {
    return this.#recent.has(id) || this.#older.has(id);
  }

  async #holds({ id, source, destination, test, task, start }: ResultRecord): Promise<boolean> {
    const since = new Date(start);
    const series = { source: source.name, destination: destination.name, test, task };
    const filter = { ...series, since, until: new Date(since.getTime() + 1) };
    for await (const record of this.#archive.records(filter)) if (record.id === id) return true;
    return false;
  }
}

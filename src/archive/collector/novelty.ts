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

  /** Before the commit: notes those that an earlier run, or another collector, has taken. */
  async lookUp(entries: readonly Entry[]): Promise<void> {
    let own: Set<string> | undefined;
    for (const { record } of entries) {
      if (this.#knows(record.id) || !(await this.#holds(record))) continue;
      own ??= new Set((await this.#archive.pending(MOST_BATCH_RECORDS)).map((e) => e.record.id));
      if (!own.has(record.id)) this.first(record.id);
    }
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

import { errnoOf, messageOf } from '../../errors.js';
import type { Archive, Entry } from '../archive.js';

export interface Stored {
  stored: number;
  /** The entries that the archive cannot hold, and why. */
  unfit: Map<Entry, string>;
}

/** A fault of the archive, such as a full disk, has a code of its own and passes no verdict. */
const blamesRecord = (error: unknown): boolean =>
  [undefined, 'internal', 'record'].includes(errnoOf(error));

/** Stores in one transaction. If an entry spoils that, it is found by halving and left out. */
export async function storeApart(
  archive: Archive,
  entries: readonly Entry[],
  deliver: boolean,
): Promise<Stored> {
  const outcome: Stored = { stored: 0, unfit: new Map() };
  const attempt = async (part: readonly Entry[]): Promise<void> => {
    try {
      outcome.stored += (await archive.store(part, { deliver })).stored;
    } catch (error) {
      if (!blamesRecord(error)) throw error;
      if (part.length > 1) {
        await attempt(part.slice(0, part.length >> 1));
        await attempt(part.slice(part.length >> 1));
      } else if (part[0]) outcome.unfit.set(part[0], messageOf(error));
    }
  };
  await attempt(entries);
  return outcome;
}

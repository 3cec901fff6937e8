import { errnoOf, isUsageError, messageOf } from '../../errors.js';
import type { Archive, Entry } from '../archive.js';

/** With so many entries failing alone and none stored, it is the archive that is at fault. */
const MOST_VAIN_TRIES = 16;

export interface Stored {
  stored: number;
  /** The entries that the archive cannot hold, and why. */
  unfit: Map<Entry, string>;
}

/**
 * Stores in one transaction. If an entry spoils that, it is found by halving and left out. A full
 * disk or a lost database is thrown, and so is a failure of unknown cause unless others went in.
 */
export async function storeApart(
  archive: Pick<Archive, 'store'>,
  entries: readonly Entry[],
  deliver: boolean,
): Promise<Stored> {
  const outcome: Stored = { stored: 0, unfit: new Map() };
  const unexplained: unknown[] = [];
  let commits = 0;
  const attempt = async (part: readonly Entry[]): Promise<void> => {
    try {
      outcome.stored += (await archive.store(part, { deliver })).stored;
      commits++;
    } catch (error) {
      if (!isUsageError(error) && errnoOf(error) !== 'archive-failed') throw error;
      if (part.length > 1) {
        await attempt(part.slice(0, part.length >> 1));
        await attempt(part.slice(part.length >> 1));
        return;
      }
      if (part[0]) outcome.unfit.set(part[0], messageOf(error));
      if (!isUsageError(error)) unexplained.push(error);
      if (commits === 0 && unexplained.length === MOST_VAIN_TRIES) throw error;
    }
  };
  await attempt(entries);
  if (commits === 0 && unexplained.length > 0) throw unexplained[0];
  return outcome;
}

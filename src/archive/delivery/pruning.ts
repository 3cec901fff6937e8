import { messageOf } from '../../errors.js';
import type { Logger } from '../../log/log.js';
import { minutes, wallNow } from '../../units/time.js';
import type { Archive, Retention } from '../archive.js';
import { Chore } from './chore.js';

const PERIOD = minutes(10);

/** Prunes by the retention of the moment. The signal cuts a pass short. */
export function pruning(
  archive: Archive,
  retention: () => Retention,
  log: Logger,
  signal: AbortSignal,
): Chore {
  return new Chore(async () => {
    try {
      await archive.prune(retention(), wallNow(), signal);
    } catch (error) {
      if (!signal.aborted) log.warn(`Old data could not be removed. ${messageOf(error)}`);
    }
    return PERIOD;
  });
}

import { messageOf } from '../../errors.js';
import type { Logger } from '../../log/log.js';
import { between, hours, minutes, monotonicNow, plus, wallNow } from '../../units/time.js';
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
  const [wallAtStart, started] = [wallNow(), monotonicNow()];
  // A wall clock that jumps far ahead must not make the whole archive look old.
  const trustedNow = () => {
    const [now, latest] = [
      wallNow(),
      plus(wallAtStart, between(started, monotonicNow()) + hours(1)),
    ];
    return now < latest ? now : latest;
  };
  return new Chore(async () => {
    try {
      await archive.prune(retention(), trustedNow(), signal);
    } catch (error) {
      if (!signal.aborted) log.warn(`Old data could not be removed. ${messageOf(error)}`);
    }
    return PERIOD;
  });
}

import { GaugeError, interrupted } from '../errors.js';
import { onAbort, sleepUntil } from '../units/sleep.js';
import { plus, seconds, type Monotonic } from '../units/time.js';
import type { Tenure } from './tenure.js';

const MOST_WAITING = 64;
/** Past the lease's end, for a borrower that never says that it is done. */
const GRACE = seconds(2);

/** A part of this host's turn. */
export interface Borrowed {
  /** No traffic may flow after it. */
  until(): Monotonic;
  onExtend(listener: (until: Monotonic) => void): void;
  /** Aborts when the lease has ended, or the agent stops. */
  signal: AbortSignal;
  /** Owed in every case, once none of the borrower's traffic can flow any more. */
  done(): void;
}

interface Waiter {
  grant(borrowed: Borrowed): void;
  refuse(error: Error): void;
}

/** Those who wait for this host's turn in one ring, in the order of their coming. */
export class Borrowers {
  readonly #waiting = new Set<Waiter>();

  async join(signal: AbortSignal | undefined): Promise<Borrowed> {
    if (this.#waiting.size >= MOST_WAITING) {
      throw new GaugeError('busy', 'local', `${MOST_WAITING} commands already wait for this ring.`);
    }
    let waiter!: Waiter;
    const turn = new Promise<Borrowed>((grant, refuse) => (waiter = { grant, refuse }));
    this.#waiting.add(waiter);
    const unlisten = onAbort(signal, () => {
      if (this.#waiting.delete(waiter)) waiter.refuse(interrupted());
    });
    return turn.finally(unlisten);
  }

  /** Serves those who wait now, one after another. Later ones cannot keep the turn from ending. */
  async serve(tenure: Tenure): Promise<number> {
    let served = 0;
    for (const waiter of [...this.#waiting]) {
      if (!(await tenure.covers(0, 0))) break;
      if (!this.#waiting.delete(waiter)) continue;
      served++;
      await lendTo(waiter, tenure);
    }
    return served;
  }

  refuse(error: Error): void {
    for (const waiter of this.#waiting) waiter.refuse(error);
    this.#waiting.clear();
  }
}

async function lendTo(waiter: Waiter, tenure: Tenure): Promise<void> {
  const done = new AbortController();
  waiter.grant({
    until: () => tenure.until,
    onExtend(listener) {
      onAbort(done.signal, tenure.onExtend(listener));
    },
    signal: tenure.signal,
    done() {
      done.abort();
    },
  });
  const unlisten = onAbort(tenure.abandoned, () => {
    done.abort();
  });
  let until: Monotonic;
  do {
    until = tenure.until;
    await sleepUntil(plus(until, GRACE), done.signal);
  } while (until < tenure.until && !done.signal.aborted);
  unlisten();
  done.abort();
}

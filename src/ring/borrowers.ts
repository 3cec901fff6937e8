import { GaugeError, interrupted } from '../errors.js';
import { onAbort, sleepUntil } from '../units/sleep.js';
import { plus, seconds, type Monotonic } from '../units/time.js';
import type { TurnLease } from './turn-lease.js';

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
  async serve(lease: TurnLease): Promise<number> {
    let served = 0;
    for (const waiter of [...this.#waiting]) {
      if (!(await lease.covers(0, 0))) break;
      if (!this.#waiting.delete(waiter)) continue;
      served++;
      await lendTo(waiter, lease);
    }
    return served;
  }

  refuse(error: Error): void {
    for (const waiter of this.#waiting) waiter.refuse(error);
    this.#waiting.clear();
  }
}

async function lendTo(waiter: Waiter, lease: TurnLease): Promise<void> {
  const done = new AbortController();
  waiter.grant({
    until: () => lease.until,
    onExtend(listener) {
      onAbort(done.signal, lease.onExtend(listener));
    },
    signal: lease.signal,
    done() {
      done.abort();
    },
  });
  const unlisten = onAbort(lease.abandoned, () => {
    done.abort();
  });
  let until: Monotonic;
  do {
    until = lease.until;
    await sleepUntil(plus(until, GRACE), done.signal);
  } while (until < lease.until && !done.signal.aborted);
  unlisten();
  done.abort();
}

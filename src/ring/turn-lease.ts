import { onAbort, sleepUntil } from '../units/sleep.js';
import { between, monotonicNow, plus, type Monotonic } from '../units/time.js';

/** The ring's lease as one turn sees it. */
export class TurnLease {
  readonly #end = new AbortController();
  readonly #abandon = new AbortController();
  readonly #listeners = new Set<(until: Monotonic) => void>();
  #until: Monotonic;

  constructor(until: Monotonic) {
    this.#until = until;
  }

  /** No traffic may flow after it. It only grows. */
  get until(): Monotonic {
    return this.#until;
  }

  /** Aborts when the lease has run out, or the host leaves. */
  get signal(): AbortSignal {
    return this.#end.signal;
  }

  /** Aborts when the ring will never be told that the turn is over, so nothing need be waited out. */
  get abandoned(): AbortSignal {
    return this.#abandon.signal;
  }

  abandon(): void {
    this.end();
    this.#abandon.abort();
  }

  extend(until: Monotonic): void {
    if (this.signal.aborted || until <= this.#until) return;
    this.#until = until;
    for (const listener of [...this.#listeners]) listener(until);
  }

  end(): void {
    this.#end.abort();
  }

  /** Returns the way to stop listening. */
  onExtend(listener: (until: Monotonic) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** Resolves to whether so much of the lease is left, as soon as a renewal has made it so. */
  async covers(neededNs: number, patienceNs: number): Promise<boolean> {
    const enough = (): boolean => between(monotonicNow(), this.#until) >= neededNs;
    const giveUp = plus(monotonicNow(), patienceNs);
    while (!this.signal.aborted && !enough()) {
      if (monotonicNow() >= giveUp) return false;
      const change = new AbortController();
      const wake = (): void => {
        change.abort();
      };
      const unlisten = [this.onExtend(wake), onAbort(this.signal, wake)];
      await sleepUntil(giveUp, change.signal);
      for (const each of unlisten) each();
    }
    return !this.signal.aborted;
  }
}

import { monotonicNow, plus, type Monotonic } from '../../units/time.js';
import { timerMs } from '../../units/sleep.js';

/** Work that runs on a timer or on demand, and never twice at once. It must not throw. */
export class Chore {
  /** Resolves to the nanoseconds until its next run, or to nothing if it needs none. */
  readonly #work: () => Promise<number | undefined>;
  #last: Promise<void> = Promise.resolve();
  #queued = false;
  #timer: NodeJS.Timeout | undefined;
  #due: Monotonic | undefined;
  #stopped = false;

  constructor(work: () => Promise<number | undefined>) {
    this.#work = work;
  }

  /** Runs it after this time, unless it is due sooner. */
  after(ns: number): void {
    const due = plus(monotonicNow(), ns);
    if (this.#stopped || (this.#due !== undefined && this.#due <= due)) return;
    clearTimeout(this.#timer);
    this.#due = due;
    this.#timer = setTimeout(() => void this.now(), timerMs(due));
  }

  /** Resolves after a run that began after this call. */
  now(): Promise<void> {
    if (this.#queued) return this.#last;
    this.#queued = true;
    return (this.#last = this.#last.then(async () => {
      this.#queued = false;
      clearTimeout(this.#timer);
      this.#due = undefined;
      const next = await this.#work();
      if (next !== undefined) this.after(next);
    }));
  }

  /** Ends the timer, and resolves after the runs under way. */
  stop(): Promise<void> {
    this.#stopped = true;
    clearTimeout(this.#timer);
    return this.#last;
  }
}

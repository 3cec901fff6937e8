import { between, monotonicNow, plus, type Monotonic } from './time.js';

/** The time left, as much of it as one timer can wait. */
export function timerMs(deadline: Monotonic): number {
  return Math.min(Math.max(Math.ceil(between(monotonicNow(), deadline) / 1e6), 0), 2 ** 31 - 1);
}

/** Those who wait for some state to change. Each must look again when it wakes. */
export class Waiters {
  readonly #all = new Set<() => void>();

  /** Resolves at the next `wake`, or at about the deadline. */
  wait(deadline: Monotonic): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        this.#all.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, timerMs(deadline));
      this.#all.add(wake);
    });
  }

  wake(): void {
    for (const wake of this.#all) wake();
  }
}

/** Resolves at the deadline, never before it, or as soon as the signal aborts. */
export async function sleepUntil(deadline: Monotonic, signal?: AbortSignal): Promise<void> {
  while (monotonicNow() < deadline && !signal?.aborted) {
    await new Promise<void>((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        signal?.removeEventListener('abort', wake);
        resolve();
      };
      const timer = setTimeout(wake, timerMs(deadline));
      signal?.addEventListener('abort', wake);
    });
  }
}

export function sleep(ns: number, signal?: AbortSignal): Promise<void> {
  return sleepUntil(plus(monotonicNow(), ns), signal);
}

/** Rejects with what `fail` makes if the work outlasts the time or the signal. It does not stop it. */
export async function within<T>(
  work: Promise<T>,
  ns: number,
  signal: AbortSignal | undefined,
  fail: () => Error,
): Promise<T> {
  const over = new AbortController();
  const release = onAbort(signal, () => {
    over.abort();
  });
  try {
    return await Promise.race([work, sleep(ns, over.signal).then(() => Promise.reject(fail()))]);
  } finally {
    release();
    over.abort();
  }
}

/** Calls back when the signal aborts, at once if it has. Returns the way to stop listening. */
export function onAbort(signal: AbortSignal | undefined, callback: () => void): () => void {
  if (signal?.aborted) callback();
  else signal?.addEventListener('abort', callback, { once: true });
  return () => {
    signal?.removeEventListener('abort', callback);
  };
}

import { clearProgress } from './terminal.js';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

/** npm and timeout(1) pass on a signal that the whole process group already got. */
const ECHO_MS = 100;

/** Runs `work`. The first SIGINT or SIGTERM aborts its controller, and a second ends the process. */
export async function interruptible<T>(work: (stop: AbortController) => Promise<T>): Promise<T> {
  const stop = new AbortController();
  let firstMs: number | undefined;

  function onSignal(signal: NodeJS.Signals): void {
    firstMs ??= performance.now();
    if (performance.now() - firstMs < ECHO_MS) {
      stop.abort();
      return;
    }
    clearProgress();
    release();
    process.kill(process.pid, signal);
  }

  function release(): void {
    for (const signal of SIGNALS) process.off(signal, onSignal);
  }

  for (const signal of SIGNALS) process.on(signal, onSignal);
  try {
    return await work(stop);
  } finally {
    // An echo that comes late must not replace the exit status.
    if (firstMs === undefined) release();
    else setTimeout(release, ECHO_MS).unref();
  }
}

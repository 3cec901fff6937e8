import { readClockGap, readWallClock } from '../engine/clock.js';
import { ClockHistory, type ClockSample, type ClockVerdict } from './history.js';
import { readClockState } from './state.js';

export type { ClockVerdict };

const SAMPLE_INTERVAL_MS = 250;

/** Held weakly, so that a watch which an error path never finishes costs nothing for long. */
const running = new Set<WeakRef<ClockHistory>>();
let timer: NodeJS.Timeout | undefined;

function takeSample(): ClockSample {
  return { time: readWallClock(), gap: readClockGap(), state: readClockState() };
}

function release(entry: WeakRef<ClockHistory>): void {
  running.delete(entry);
  if (running.size > 0) return;
  clearInterval(timer);
  timer = undefined;
}

function sampleForAll(): void {
  const sample = takeSample();
  for (const entry of running) {
    const history = entry.deref();
    if (history) history.add(sample);
    else release(entry);
  }
}

/**
 * Follows this host's clock from construction to `finish`. All watches share one timer, which does
 * not keep the process alive. A step leaves a lasting trace, so a late timer does not miss it.
 */
export class ClockWatch {
  readonly #history = new ClockHistory(takeSample());
  readonly #entry = new WeakRef(this.#history);

  constructor() {
    running.add(this.#entry);
    timer ??= setInterval(sampleForAll, SAMPLE_INTERVAL_MS).unref();
  }

  /** The worst state seen. Later calls give the same answer. */
  finish(): ClockVerdict {
    if (running.has(this.#entry)) {
      this.#history.add(takeSample());
      release(this.#entry);
    }
    return { ...this.#history.verdict };
  }
}

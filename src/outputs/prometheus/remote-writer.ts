import { sleep } from '../../units/sleep.js';
import { milliseconds } from '../../units/time.js';
import type { Labels } from './families.js';
import type { Change } from './paths.js';
import { post, type RemoteWriteSettings } from './receiver.js';
import { encodeWriteRequest } from './write-request.js';

export interface ExportLog {
  info(message: string): void;
  warn(message: string): void;
}

export const writeLimits = {
  queuedSamples: 500_000,
  requestSamples: 2000,
  gatherMs: 1000,
  firstRetryMs: 500,
  longestRetryMs: 60_000,
  closeMs: 3000,
};
export type WriteLimits = typeof writeLimits;

/** Prometheus takes samples up to an hour older than its newest. */
const SURELY_TAKEN_MS = 30 * 60_000;

const sizeOf = (changes: readonly Change[]): number =>
  changes.reduce((sum, { samples }) => sum + samples.length, 0);

/**
 * Prometheus refuses a whole request for one sample that is too old or out of order, so those that
 * it may refuse travel apart. The old go first, to keep each series in order.
 */
function separate(changes: readonly Change[], nowMs: number): Change[][] {
  const [old, fresh, overtaken]: [Change[], Change[], Change[]] = [[], [], []];
  for (const change of changes) {
    if (change.overtaken) overtaken.push(change);
    else (nowMs - change.timeMs > SURELY_TAKEN_MS ? old : fresh).push(change);
  }
  return [old, fresh, overtaken].filter((part) => part.length > 0);
}

/** A bounded queue in memory, sent in order with one request at a time. */
export class RemoteWriter {
  /** Samples. `dropped` ones found the queue full, or were still in it at the end. */
  readonly counts = { queued: 0, written: 0, refused: 0, dropped: 0 };
  readonly #queue = new Set<Change>();
  readonly #closing = new AbortController();
  readonly #abandon = new AbortController();
  readonly #limits: WriteLimits;
  readonly #toldMs = new Map<string, number>();
  #draining: Promise<void> | undefined;

  constructor(
    public settings: RemoteWriteSettings,
    private readonly common: Labels,
    private readonly log: ExportLog,
    limits: Partial<WriteLimits> = {},
  ) {
    this.#limits = { ...writeLimits, ...limits };
  }

  add(change: Change): void {
    if (this.#closing.signal.aborted) return;
    this.#queue.add(change);
    this.counts.queued += change.samples.length;
    if (this.counts.queued > this.#limits.queuedSamples) {
      // A tenth at once, because finding the start of a Set is slow after many deletions.
      this.#settle(this.#take(this.#limits.queuedSamples / 10), 'dropped');
      this.#warn('full', 'The queue of remote write is full, so its oldest samples are dropped.');
    }
    this.#draining ??= this.#drain();
  }

  /** Sends what it can in a few seconds. */
  async close(): Promise<void> {
    this.#closing.abort();
    const timer = setTimeout(() => {
      this.#abandon.abort();
    }, this.#limits.closeMs);
    await this.#draining;
    clearTimeout(timer);
  }

  async #drain(): Promise<void> {
    await sleep(milliseconds(this.#limits.gatherMs), this.#closing.signal);
    while (this.#queue.size > 0) {
      for (const part of separate(this.#take(this.#limits.requestSamples), Date.now())) {
        this.#settle(part, await this.#send(part));
      }
    }
    this.#draining = undefined;
  }

  #take(samples: number): Change[] {
    const taken: Change[] = [];
    let left = samples;
    for (const change of this.#queue) {
      if (left <= 0) break;
      left -= change.samples.length;
      taken.push(change);
      this.#queue.delete(change);
    }
    return taken;
  }

  #settle(changes: readonly Change[], fate: 'written' | 'refused' | 'dropped'): void {
    const size = sizeOf(changes);
    this.counts.queued -= size;
    this.counts[fate] += size;
  }

  async #send(changes: readonly Change[]): Promise<'written' | 'refused' | 'dropped'> {
    const { signal } = this.#abandon;
    const { firstRetryMs, longestRetryMs } = this.#limits;
    let body: Uint8Array | undefined;
    for (let waitMs = firstRetryMs; !signal.aborted; waitMs *= 2) {
      body ??= encodeWriteRequest(changes, this.common);
      const answer = await post(this.settings, body, signal);
      if (answer.verdict === 'taken') {
        if (this.#toldMs.delete('again')) this.log.info('Remote write works again.');
        return 'written';
      }
      if (answer.verdict === 'refused') {
        this.#warn('refused', `Remote write refused ${sizeOf(changes)} samples: ${answer.cause}`);
        return 'refused';
      }
      this.#warn('again', `Remote write failed, and will be tried again: ${answer.cause}`);
      const spreadMs = Math.min(waitMs, longestRetryMs) * (1 - Math.random() / 4);
      const askedMs = Math.min(answer.retryAfterMs ?? 0, longestRetryMs);
      await sleep(milliseconds(Math.max(spreadMs, askedMs)), signal);
    }
    this.#warn(
      'unsent',
      'Remote write stopped with samples unsent. The archive has their records.',
    );
    return 'dropped';
  }

  /** Each kind at most once a minute. */
  #warn(kind: string, message: string): void {
    const nowMs = performance.now();
    if (nowMs - (this.#toldMs.get(kind) ?? -Infinity) < 60_000) return;
    this.#toldMs.set(kind, nowMs);
    this.log.warn(message);
  }
}

import type { Reply } from '../reply.js';

const MOST_BYTES = 32 * 2 ** 20;
const MOST_REPLIES = 256;
const SHORTEST_MS = 1000;
const LONGEST_MS = 30_000;
/** A reply is kept this many times as long as it took, so one view takes a tenth of the time. */
const KEEP_FACTOR = 9;

interface Entry {
  reply: Promise<Reply>;
  bytes: number;
  /** Set once the reply is there. */
  expiry?: NodeJS.Timeout;
}

/** Lets many browsers that show the same view cost no more than one. Failures are not kept. */
export class SharedReplies {
  readonly #entries = new Map<string, Entry>();
  #bytes = 0;

  async get(key: string, make: () => Promise<Reply>): Promise<Reply> {
    const known = this.#entries.get(key);
    if (known) return known.reply;
    const startMs = performance.now();
    const entry: Entry = { reply: make(), bytes: 0 };
    this.#entries.set(key, entry);
    try {
      const { bytes } = await entry.reply;
      const keepMs = SHORTEST_MS + KEEP_FACTOR * (performance.now() - startMs);
      entry.expiry = setTimeout(this.#drop.bind(this, key), Math.min(keepMs, LONGEST_MS)).unref();
      this.#bytes += entry.bytes = bytes.length;
    } catch {
      this.#drop(key);
    }
    for (const [oldest, { expiry }] of this.#entries) {
      if (this.#bytes <= MOST_BYTES && this.#entries.size <= MOST_REPLIES) break;
      if (expiry) this.#drop(oldest);
    }
    return entry.reply;
  }

  #drop(key: string): void {
    const entry = this.#entries.get(key);
    clearTimeout(entry?.expiry);
    this.#bytes -= entry?.bytes ?? 0;
    this.#entries.delete(key);
  }
}

import { z } from 'zod';
import type { Archive } from '../../archive/archive.js';
import { Chore } from '../../archive/delivery/chore.js';
import { messageOf, quote } from '../../errors.js';
import type { Logger } from '../../log/log.js';
import { seconds } from '../../units/time.js';
import type { Notice } from '../notice.js';
import type { Letter } from './letters.js';

const PREFIX = 'letter/';
const RETRY = seconds(5);

export type Notes = Pick<Archive, 'notes' | 'keepNotes'>;
export type Changes = Map<string, string | null>;

export interface Queued extends Letter {
  /** Rises in the order of queueing. */
  serial: number;
  queuedMs: number;
}

const stored = z.object({
  serial: z.int(),
  queuedMs: z.number(),
  action: z.string(),
  notice: z.looseObject({ id: z.string(), summary: z.string(), paths: z.array(z.unknown()) }),
  recipient: z.string().optional(),
  path: z.object({ from: z.string(), to: z.string().optional() }).optional(),
});

const keyOf = ({ serial }: Queued): string => `${PREFIX}${serial}`;

export const notesOf = (letters: readonly Queued[]): Changes =>
  new Map(letters.map((letter) => [keyOf(letter), JSON.stringify(letter)]));

/** The waiting letters as the archive holds them: a note each, under `letter/SERIAL`. */
export class Spool {
  readonly #finished: Changes = new Map();
  readonly #erasing = new Chore(() => this.#erase());

  constructor(
    private readonly archive: Notes,
    private readonly topic: string,
    private readonly log: Logger,
  ) {}

  /** Oldest first. */
  async load(): Promise<Queued[]> {
    const letters: Queued[] = [];
    for (const [key, note] of await this.archive.notes(this.topic)) {
      if (!key.startsWith(PREFIX)) continue;
      try {
        const letter = stored.parse(JSON.parse(note));
        letters.push({ ...letter, notice: letter.notice as unknown as Notice });
      } catch {
        this.log.error(`The queued notice ${quote(key)} cannot be read, and is not sent.`);
      }
    }
    return letters.sort((a, b) => a.serial - b.serial);
  }

  /** Never rejects. While the archive fails, the erasure is tried again and again. */
  erase(letter: Queued): Promise<void> {
    this.#finished.set(keyOf(letter), null);
    return this.#erasing.now();
  }

  async close(): Promise<void> {
    await Promise.all([this.#erasing.stop(), this.#erasing.now()]);
  }

  async #erase(): Promise<number | undefined> {
    const changes = new Map(this.#finished);
    try {
      if (changes.size > 0) await this.archive.keepNotes(this.topic, changes);
    } catch (error) {
      this.log.warn(`A restart now would repeat notices that were sent. ${messageOf(error)}`);
      return RETRY;
    }
    for (const key of changes.keys()) this.#finished.delete(key);
    return undefined;
  }
}

import { randomUUID } from 'node:crypto';
import type { Archive } from '../../archive/archive.js';
import type { Observation } from '../engine/observation.js';

const TOPIC = 'alarm-news';
const MOST_WAITING = 100_000;
const NEWS_PER_NOTE = 500;

export type News = { atMs: number } & (
  { observation: Observation } | { agent: string; passing: boolean }
);

type Notes = Pick<Archive, 'notes' | 'keepNotes'>;

/**
 * What has arrived since the last step. An agent delivers to only one collector, so one that does
 * not lead passes its news on through the archive.
 */
export class Inbox {
  readonly #id = randomUUID();
  #waiting: News[] = [];
  #serial = 0;

  add(news: News): void {
    // Only while the archive fails. The newest tell how things stand.
    if (this.#waiting.push(news) > MOST_WAITING) this.#waiting.splice(0, MOST_WAITING / 2);
  }

  take(): News[] {
    return this.#waiting.splice(0);
  }

  async passOn(archive: Notes): Promise<void> {
    const news = this.take();
    const notes = new Map<string, string>();
    for (let at = 0; at < news.length; at += NEWS_PER_NOTE) {
      const key = `${this.#id}/${String(++this.#serial).padStart(12, '0')}`;
      notes.set(key, JSON.stringify(news.slice(at, at + NEWS_PER_NOTE)));
    }
    try {
      if (notes.size > 0) await archive.keepNotes(TOPIC, notes);
    } catch (error) {
      this.#waiting = [...news, ...this.#waiting];
      throw error;
    }
  }

  /** The others' news counts as arriving now, whatever their clocks said. */
  async collect(archive: Notes): Promise<void> {
    const notes = await archive.notes(TOPIC);
    if (notes.size === 0) return;
    await archive.keepNotes(TOPIC, new Map([...notes.keys()].map((key) => [key, null])));
    const atMs = Date.now();
    for (const note of notes.values()) {
      for (const news of JSON.parse(note) as News[]) this.add({ ...news, atMs });
    }
  }
}

import { randomUUID } from 'node:crypto';
import type { Archive } from '../../archive/archive.js';

const TOPIC = 'alarm-seats';

/**
 * Picks, among collectors that share an archive, the one that raises alarms: the one that has been
 * there longest. Each keeps a note "RANK BEAT" changing, so their clocks need not agree.
 */
export class Seat {
  readonly #others = new Map<string, { note: string; changedMs: number }>();
  #id = randomUUID();
  #rank: number | undefined;
  #beat = 0;
  #heldMs = -Infinity;

  constructor(
    private readonly archive: Pick<Archive, 'notes' | 'keepNotes'>,
    /** A collector that is still for this long has gone. */
    private readonly patienceMs: number,
  ) {}

  /** Call it several times within the patience. After false, another may have led meanwhile. */
  async leads(): Promise<boolean> {
    const notes = await this.archive.notes(TOPIC);
    const nowMs = performance.now();
    const changes = new Map<string, string | null>();
    // It gives up its rank well before the others may take it for gone.
    const lapsed = !notes.has(this.#id) || nowMs - this.#heldMs > (2 * this.patienceMs) / 3;
    notes.delete(this.#id);
    if (lapsed) {
      changes.set(this.#id, null);
      this.#id = randomUUID();
      this.#rank = undefined;
      this.#others.clear();
    }
    for (const id of this.#others.keys()) if (!notes.has(id)) this.#others.delete(id);
    const ranks: [id: string, rank: number][] = [];
    for (const [id, note] of notes) {
      const known = this.#others.get(id);
      if (known?.note !== note) this.#others.set(id, { note, changedMs: nowMs });
      if (known?.note === note && nowMs - known.changedMs > this.patienceMs) changes.set(id, null);
      else ranks.push([id, parseInt(note)]);
    }
    const own = (this.#rank ??= Math.max(0, ...ranks.map(([, rank]) => rank)) + 1);
    await this.archive.keepNotes(TOPIC, changes.set(this.#id, `${own} ${++this.#beat}`));
    this.#heldMs = nowMs;
    // A newcomer waits a round, in which another that came at the same moment shows itself.
    return !lapsed && ranks.every(([id, rank]) => rank > own || (rank === own && id > this.#id));
  }

  leave(): Promise<void> {
    return this.archive.keepNotes(TOPIC, new Map([[this.#id, null]]));
  }
}

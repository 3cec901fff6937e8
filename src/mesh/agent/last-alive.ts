import { readFile, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { Chore } from '../../archive/delivery/chore.js';
import { errnoOf, messageOf } from '../../errors.js';
import type { Logger } from '../../log/log.js';
import { seconds } from '../../units/time.js';
import type { Downtime } from '../scheduler/downtime.js';

const PERIOD = seconds(10);

const noteSchema = z.object({
  aliveMs: z.number().int().nonnegative(),
  stopped: z.boolean(),
  jobs: z.array(z.string()),
});

/** The note in the data folder that tells the next start when this agent last ran, and what. */
export class LastAlive {
  readonly #file: string;
  readonly #writing = new Chore(() => this.#write());
  #jobs: string[] | undefined;
  #stoppedMs: number | undefined;
  #failing = false;

  constructor(
    folder: string,
    private readonly log: Logger,
  ) {
    this.#file = join(folder, 'last-alive.json');
  }

  /** Gives nothing at a first start. Never rejects. */
  async read(): Promise<Downtime | undefined> {
    try {
      const note = noteSchema.parse(JSON.parse(await readFile(this.#file, 'utf8')));
      // A killed agent may have run until its next note was due, and those runs were not missed.
      const sinceMs = note.aliveMs + (note.stopped ? 0 : PERIOD / 1e6);
      return { sinceMs, jobs: new Set(note.jobs) };
    } catch (error) {
      const cause = errnoOf(error) ?? 'it is damaged';
      if (cause !== 'ENOENT') {
        this.log.warn(`Cannot read ${this.#file} (${cause}), so missed runs leave no record.`);
      }
      return undefined;
    }
  }

  /** Notes these jobs now, and the time from now on. Never rejects. */
  keep(jobs: string[]): Promise<void> {
    this.#jobs = jobs;
    return this.#writing.now();
  }

  /** Without a `keep` before it, the old note stays: a start that failed ended no downtime. */
  async stop(): Promise<void> {
    this.#stoppedMs ??= Date.now();
    await Promise.all([this.#writing.stop(), this.#writing.now()]);
  }

  async #write(): Promise<number | undefined> {
    if (!this.#jobs) return undefined;
    const note: z.infer<typeof noteSchema> = {
      aliveMs: this.#stoppedMs ?? Date.now(),
      stopped: this.#stoppedMs !== undefined,
      jobs: this.#jobs,
    };
    const draft = `${this.#file}.draft`;
    try {
      await writeFile(draft, JSON.stringify(note), { flush: true });
      await rename(draft, this.#file);
      this.#failing = false;
    } catch (error) {
      if (!this.#failing) this.log.warn(`Cannot write ${this.#file}: ${messageOf(error)}`);
      this.#failing = true;
    }
    return PERIOD;
  }
}

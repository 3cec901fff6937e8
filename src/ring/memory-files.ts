import { mkdirSync, readFileSync, renameSync } from 'node:fs';
import { open, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { z } from 'zod';
import { errnoOf, GaugeError, messageOf } from '../errors.js';
import type { Logger } from '../log/log.js';

/** The JSON files in the data folder's `rings`. Each is replaced whole, in the order of the calls. */
export class RingFiles {
  readonly #folder: string;
  /** By file: the last change that is not on disk yet. */
  readonly #pending = new Map<string, { text: string; done: Promise<void> }>();
  #folderIsSafe = false;

  constructor(
    private readonly dataDir: string,
    private readonly log: Logger,
  ) {
    this.#folder = join(dataDir, 'rings');
  }

  /** Gives nothing for a file that is missing, or that is of no use and is therefore set aside. */
  read<Content>(name: string, schema: z.ZodType<Content>): Content | undefined {
    const file = join(this.#folder, name);
    const pending = this.#pending.get(name);
    try {
      const text = pending ? pending.text : readFileSync(file, 'utf8');
      return schema.parse(JSON.parse(text));
    } catch (error) {
      const cause = errnoOf(error) ?? 'it is damaged, or of a newer version';
      if (cause === 'ENOENT') return undefined;
      let outcome = `It is set aside as ${name}.damaged`;
      try {
        renameSync(file, `${file}.damaged`);
      } catch (failure) {
        outcome = `Nor can it be set aside (${errnoOf(failure) ?? messageOf(failure)})`;
      }
      this.log.warn(`Cannot use ${file} (${cause}). ${outcome}, and this host goes on without it.`);
      return undefined;
    }
  }

  /** Resolves when the content would outlast a power cut. */
  write(name: string, content: object): Promise<void> {
    const text = JSON.stringify(content);
    const replace = (): Promise<void> => this.#replace(join(this.#folder, name), text);
    const before = this.#pending.get(name)?.done ?? Promise.resolve();
    const done = before.then(replace, replace).finally(() => {
      if (this.#pending.get(name)?.done === done) this.#pending.delete(name);
    });
    this.#pending.set(name, { text, done });
    return done;
  }

  async #replace(file: string, text: string): Promise<void> {
    try {
      if (!this.#folderIsSafe) {
        mkdirSync(this.#folder, { recursive: true });
        await syncFolder(this.dataDir);
        this.#folderIsSafe = true;
      }
      await writeFile(`${file}.draft`, text, { flush: true });
      await rename(`${file}.draft`, file);
      await syncFolder(this.#folder);
    } catch (error) {
      this.#folderIsSafe = false;
      throw new GaugeError('data', 'local', `Cannot write ${file}: ${messageOf(error)}.`);
    }
  }
}

async function syncFolder(path: string): Promise<void> {
  const folder = await open(path);
  try {
    await folder.sync();
  } finally {
    await folder.close();
  }
}

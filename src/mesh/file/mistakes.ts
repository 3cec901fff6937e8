import { GaugeError, isUsageError } from '../../errors.js';
import { printableLine } from '../../outputs/printable.js';
import { LIMITS } from './limits.js';

export interface Place {
  line: number;
  /** From the top, as in `tasks.bulk.rate`; empty for the file as a whole. */
  key: string;
}

export interface Mistake extends Place {
  file: string;
  message: string;
}

function describe({ file, line, key, message }: Mistake): string {
  return printableLine(`${file}:${line}: ${key && `${key}: `}${message}`);
}

/** A usage error whose message has a line for each mistake. */
export class MeshError extends GaugeError {
  constructor(readonly mistakes: readonly Mistake[]) {
    const count = `${mistakes.length < LIMITS.mistakes ? '' : 'at least '}${mistakes.length}`;
    const heading = mistakes.length > 1 ? [`The file has ${count} mistakes.`] : [];
    super('usage', 'local', [...heading, ...mistakes.map(describe)].join('\n'));
  }
}

/** Gathers a file's mistakes, so that they can be told all at once. */
export class Mistakes {
  readonly #found = new Map<string, Mistake>();
  /** With repeats, to tell whether a step added any. */
  count = 0;
  /** Of what is allowed, but probably not meant. */
  readonly warnings: string[] = [];

  constructor(readonly file: string) {}

  add({ line, key }: Place, message: string): void {
    const mistake = { file: this.file, line, key, message };
    this.count++;
    this.#found.set(describe(mistake), mistake);
    if (this.#found.size >= LIMITS.mistakes) this.throwIfAny();
  }

  warn({ line, key }: Place, message: string): void {
    if (this.warnings.length >= LIMITS.mistakes) return;
    this.warnings.push(describe({ file: this.file, line, key, message }));
  }

  /** For a mistake after which reading on makes no sense. */
  stop(place: Place, message: string): never {
    this.add(place, message);
    throw this.#error();
  }

  /** Gives undefined, and notes the mistake, if `read` throws a usage error. */
  attempt<Value>(place: Place, read: () => Value): Value | undefined {
    try {
      return read();
    } catch (error) {
      if (!isUsageError(error) || error instanceof MeshError) throw error;
      this.add(place, error.message);
      return undefined;
    }
  }

  throwIfAny(): void {
    if (this.#found.size > 0) throw this.#error();
  }

  #error(): MeshError {
    return new MeshError([...this.#found.values()].sort((a, b) => a.line - b.line));
  }
}

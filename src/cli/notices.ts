import { printableLine } from '../outputs/printable.js';
import type { ResultRecord } from '../record/record.js';

/** Picks the warnings and errors worth showing: each once, until it ceases on every path. */
export class Notices {
  readonly #standing = new Map<string, readonly string[]>();

  fresh({ source, destination, parameters, status, error, warnings = [] }: ResultRecord): string[] {
    const lines = warnings.map(({ message }) => `warning: ${printableLine(message)}`);
    if (error)
      lines.push(`${status === 'failed' ? 'error' : status}: ${printableLine(error.message)}`);
    const known = new Set([...this.#standing.values()].flat());
    this.#standing.set(
      JSON.stringify([source.name, destination.name, parameters.direction]),
      lines,
    );
    return [...new Set(lines)].filter((line) => !known.has(line));
  }
}

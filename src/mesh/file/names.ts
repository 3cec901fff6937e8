import { quote } from '../../errors.js';
import type { Mistakes } from './mistakes.js';
import { suggestion } from './nearest.js';
import { entriesOf } from './section.js';
import type { Item } from './tree.js';

const NAME = /^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_.-]{0,63}$/u;

const plain = (name: string): string => name.trim().normalize().toLowerCase();

/** The hosts, groups, tasks or rings that a file defines. References ignore letter case. */
export class Names {
  readonly #byName = new Map<string, Item>();

  constructor(
    parent: Item | undefined,
    private readonly noun: string,
    most: number,
    private readonly mistakes: Mistakes,
  ) {
    const entries = entriesOf(parent, mistakes);
    if (parent && entries.length > most) {
      mistakes.stop(parent, `There are ${entries.length} ${noun}s; the most is ${most}.`);
    }
    for (const entry of entries) {
      const earlier = this.find(entry.name);
      if (!NAME.test(entry.name)) {
        mistakes.add(entry, `The name of a ${noun} has 1 to 64 letters, digits, "_", "." or "-".`);
      }
      if (earlier) {
        mistakes.add(entry, `It differs only in case from the ${noun} on line ${earlier.line}.`);
      } else this.#byName.set(plain(entry.name), entry);
    }
  }

  get entries(): Item[] {
    return [...this.#byName.values()];
  }

  find(name: string): Item | undefined {
    return this.#byName.get(plain(name));
  }

  /** The name as it was defined. `others` would be right too, and are suggested as well. */
  resolve(reference: Item, others: readonly string[] = []): string | undefined {
    const { text } = reference;
    const found = text === undefined ? undefined : this.find(text);
    if (found) return found.name;
    const known = [...this.entries.map(({ name }) => name), ...others];
    const hint = text?.includes(',') ? 'Write a list as [a, b].' : suggestion(text ?? '', known);
    this.mistakes.add(
      reference,
      text
        ? `There is no ${this.noun} ${quote(text)}. ${hint}`
        : `Expected the name of a ${this.noun}.`,
    );
    return undefined;
  }
}

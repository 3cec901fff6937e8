import { dirname, resolve } from 'node:path';
import { quote, usageError } from '../../errors.js';
import { flagName, type OptionKind, type OptionTable } from '../../options/table.js';
import type { Inputs } from '../mesh.js';
import type { Mistakes, Place } from './mistakes.js';
import { fold, nearest, suggestion } from './nearest.js';
import { isEmpty, type Item } from './tree.js';

/** The entries under a key. An empty value has none. */
export function entriesOf(item: Item | undefined, mistakes: Mistakes): Item[] {
  if (item && !item.map && !isEmpty(item)) {
    const found = item.text === undefined ? 'a list' : quote(item.text);
    mistakes.add(item, `Expected keys with values, as in "name: value", not ${found}.`);
  }
  return item?.map ?? [];
}

/** A list's items, or one value as a list of one. */
export function itemsOf(item: Item | undefined): Item[] {
  return item ? (item.list ?? [item]) : [];
}

function inputOf(item: Item, kind: OptionKind<unknown, unknown>, file: string): unknown {
  if (item.map) throw usageError('Expected a value, not keys with values.');
  if (item.list) return item.list.map((each) => inputOf(each, kind, file));
  const text = item.text ?? '';
  if (kind.placeholder === null) {
    if (/^\s*(true|yes|on)\s*$/i.test(text)) return true;
    if (/^\s*(false|no|off)\s*$/i.test(text)) return false;
    throw usageError(`Expected true or false, not ${quote(text)}.`);
  }
  if (
    kind.choices &&
    !kind.choices.some((word) => word.toLowerCase() === text.trim().toLowerCase())
  ) {
    const near = nearest(text, kind.choices);
    const hint = near === undefined ? '' : ` Did you mean "${near}"?`;
    throw usageError(`${quote(text)} is not one of ${kind.choices.join(', ')}.${hint}`);
  }
  const isFile = ['FILE', 'DIR'].includes(kind.placeholder) && text !== '';
  // A program without a slash is looked for on PATH.
  const onPath = fold(item.name) === 'program' && !text.includes('/');
  return isFile && !onPath ? resolve(dirname(file), text.trim()) : text;
}

/** The keys of one mapping, matched with a table whatever their letter case. */
export class Section<Table extends OptionTable> {
  readonly #items = new Map<string, Item>();
  readonly place: Place;

  constructor(
    item: Item | undefined,
    private readonly table: Table,
    private readonly mistakes: Mistakes,
  ) {
    this.place = item ?? { line: 1, key: '' };
    const names = new Map(Object.keys(table).map((name) => [fold(name), name]));
    for (const entry of entriesOf(item, mistakes)) {
      const name = names.get(fold(entry.name));
      const earlier = name === undefined ? undefined : this.#items.get(name);
      if (name === undefined) {
        const hint = /:\S/.test(entry.name)
          ? 'Put a space after the colon.'
          : suggestion(entry.name, Object.keys(table).map(flagName));
        mistakes.add(entry, `Unknown key ${quote(entry.name)}. ${hint}`);
      } else if (earlier) {
        mistakes.add(entry, `${quote(entry.name)} is given twice, first on line ${earlier.line}.`);
      } else this.#items.set(name, entry);
    }
  }

  item(name: keyof Table & string): Item | undefined {
    return this.#items.get(name);
  }

  /** Notes a mistake if the key is absent. */
  require(name: keyof Table & string, example: string): void {
    if (this.#items.has(name)) return;
    const key = flagName(name);
    this.mistakes.add(this.place, `"${key}" is missing. Add it, as in "${key}: ${example}".`);
  }

  /** The checked value, else the default. It is undefined after a mistake. */
  value<Name extends keyof Table & string>(
    name: Name,
  ): ReturnType<Table[Name]['kind']['parse']> | undefined {
    const option = this.table[name];
    const input = this.#items.has(name) ? this.#input(name) : option?.default;
    const value = input === undefined ? undefined : option?.kind.parse(input);
    return value as ReturnType<Table[Name]['kind']['parse']> | undefined;
  }

  /** The good values among those given for the table's keys, as typed. */
  inputs(table: OptionTable): Inputs {
    const given = Object.keys(table).map((name) => [name, this.#input(name)] as const);
    return Object.fromEntries(given.filter(([, input]) => input !== undefined));
  }

  #input(name: string): unknown {
    const [item, option] = [this.#items.get(name), this.table[name]];
    if (!item || !option) return undefined;
    // Free text changes no test, so it may be blank.
    if (option.kind.placeholder === 'TEXT' && isEmpty(item)) return undefined;
    return this.mistakes.attempt(item, () => {
      if (isEmpty(item)) throw usageError('The value is missing. Give one, or remove the key.');
      const input = inputOf(item, option.kind, this.mistakes.file);
      option.kind.parse(input);
      return input;
    });
  }
}

import { printableLine } from '../../outputs/printable.js';
import type { Item } from '../file/tree.js';

/** Reads a template and remembers what was read, so that the rest can be listed. */
export class Template {
  readonly #read = new Set<Item>();
  readonly #reasons = new Map<Item, string>();

  constructor(readonly root: Item) {}

  get(parent: Item | undefined, name: string): Item | undefined {
    const item = parent?.map?.find((entry) => entry.name.toLowerCase() === name.toLowerCase());
    if (item) this.#read.add(item);
    return item;
  }

  text(parent: Item | undefined, name: string): string | undefined {
    return this.get(parent, name)?.text?.trim();
  }

  isTrue(parent: Item | undefined, name: string): boolean {
    return this.text(parent, name)?.toLowerCase() === 'true';
  }

  /** The entries or the list under a key. */
  all(parent: Item | undefined, name: string): Item[] {
    const item = this.get(parent, name);
    const children = item?.map ?? item?.list ?? [];
    for (const child of children) this.#read.add(child);
    return children;
  }

  /** What `parent`'s key names in a section at the top, as a task's `test` does in `tests`. */
  follow(parent: Item, key: string, section: string): Item | undefined {
    const name = this.text(parent, key);
    return name === undefined ? undefined : this.get(this.get(this.root, section), name);
  }

  omit(item: Item, reason: string): void {
    this.#reasons.set(item, reason);
  }

  /** Names keys and never their values, which may be passwords. */
  omissions(parent = this.root): string[] {
    return (parent.map ?? parent.list ?? []).flatMap((item) => {
      const unread = !this.#read.has(item) && !['_meta', 'schema'].includes(item.name);
      const reason =
        this.#reasons.get(item) ??
        (unread ? 'it has no counterpart, or no task uses it' : undefined);
      if (reason !== undefined)
        return [printableLine(`${item.key} (line ${item.line}): ${reason}`)];
      return this.#read.has(item) && item.name !== '_meta' ? this.omissions(item) : [];
    });
  }
}

import { quote, usageError } from '../../errors.js';
import { isAddress } from '../../units/address.js';
import type { Item } from '../file/tree.js';
import type { Template } from './template.js';

/** pSConfig's address, under the name that it has in the mesh file. */
export interface Address {
  name: string;
  address: string;
  agent: boolean;
  item: Item;
  host: Item | undefined;
}

const DEEPEST_CLASS = 4;

export class Groups {
  constructor(
    private readonly template: Template,
    private readonly addresses: readonly Address[],
  ) {}

  /** A task's path keys. `reversed` where the test runs from the second address to the first. */
  pathsOf(group: Item, reversed: boolean): Record<string, unknown> {
    const { template } = this;
    const type = template.text(group, 'type')?.toLowerCase();
    if (type !== 'mesh' && type !== 'disjoint') {
      throw usageError('only groups of the types mesh and disjoint give paths');
    }
    const select = (key: string) => this.#select(template.all(group, key));
    const [a, b] =
      type === 'mesh'
        ? [select('addresses'), select('addresses')]
        : [select('a-addresses'), select('b-addresses')];
    const excludes = template.all(group, 'excludes').map((exclude) => ({
      local: this.#select([template.get(exclude, 'local-address') ?? exclude]),
      targets: this.#select(template.all(exclude, 'target-addresses')),
    }));
    if (type === 'mesh' && excludes.length === 0) return { between: a.map(({ name }) => name) };

    const cross = (from: Address[], to: Address[]) =>
      from.flatMap((one) => to.map((other) => [one, other] as const));
    const both = type === 'disjoint' && !template.isTrue(group, 'unidirectional');
    const pairs = [...cross(a, b), ...(both ? cross(b, a) : [])]
      .filter(
        ([one, other]) =>
          one !== other &&
          !excludes.some(({ local, targets }) => local.includes(one) && targets.includes(other)),
      )
      .map(([one, other]) => (reversed ? ([other, one] as const) : ([one, other] as const)));
    return {
      pairs: pairs.filter(([from]) => from.agent).map((pair) => pair.map(({ name }) => name)),
    };
  }

  #select(selectors: Item[]): Address[] {
    const { template } = this;
    const selected = selectors.flatMap((selector) => {
      const name = template.text(selector, 'name');
      const found =
        name === undefined
          ? this.addresses.filter((address) => this.#inClass(selector, address, 0))
          : this.addresses.filter(({ item }) => item.name.toLowerCase() === name.toLowerCase());
      if (template.isTrue(selector, 'disabled')) return [];
      if (found.length === 0)
        template.omit(selector, 'it selects no address that was carried over');
      return found;
    });
    return [...new Set(selected)];
  }

  #inClass(reference: Item, address: Address, depth: number): boolean {
    const { template } = this;
    const found = template.follow(reference, 'class', 'address-classes');
    if (!found || depth > DEEPEST_CLASS)
      throw usageError('an address class is missing or holds itself');
    if (
      template.text(template.get(found, 'data-source'), 'type')?.toLowerCase() !== 'current-config'
    ) {
      throw usageError(`the class ${quote(found.name)} depends on the agent that asks`);
    }
    const [match, exclude] = ['match-filter', 'exclude-filter'].map((key) => {
      const filter = template.get(found, key);
      return filter && this.#matches(filter, address, depth);
    });
    return (match ?? true) && !exclude;
  }

  #matches(filter: Item, address: Address, depth: number): boolean {
    const { template } = this;
    const type = template.text(filter, 'type')?.toLowerCase() ?? '';
    const parts = () =>
      template.all(filter, 'filters').map((each) => this.#matches(each, address, depth));
    if (type === 'and') return parts().every(Boolean);
    if (type === 'or') return parts().some(Boolean);
    if (type === 'address-class') return this.#inClass(filter, address, depth + 1);
    const inner = type === 'not' ? template.get(filter, 'filter') : undefined;
    if (inner) return !this.#matches(inner, address, depth);
    if (type === 'tag') {
      const tag = template.text(filter, 'tag')?.toLowerCase();
      const tags = [address.item, address.host].flatMap((owner) => template.all(owner, 'tags'));
      return tags.some(({ text }) => text?.trim().toLowerCase() === tag);
    }
    if (type === 'ip-version' && isAddress(address.address)) {
      return template.text(filter, 'ip-version') === (address.address.includes(':') ? '6' : '4');
    }
    throw usageError(
      `an address class has a filter of the type ${quote(type)}, which is not evaluated`,
    );
  }
}

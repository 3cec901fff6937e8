import { quote } from '../../errors.js';
import { isAddress } from '../../units/address.js';
import type { Host, Inputs, Service } from '../mesh.js';
import { hostKeys, portKeys, serveKeys } from './keys.js';
import { LIMITS } from './limits.js';
import type { Mistakes } from './mistakes.js';
import { Names } from './names.js';
import { readPosition } from './position.js';
import { itemsOf, Section } from './section.js';
import type { Item } from './tree.js';

/** How far each listener is from the port in an agent's address. STAMP is UDP, TWAMP TCP. */
const OFFSETS: Record<Service, number> = { link: 0, owamp: 1, twamp: 2, stamp: 2, web: 3 };
const PLACE_KEYS = ['site', 'country', 'city', 'institution'] as const;

function readHost(entry: Item, shared: Inputs, mistakes: Mistakes): Host {
  const full = entry.text
    ? { ...entry, text: undefined, map: [{ ...entry, name: 'address' }] }
    : entry;
  const keys = new Section(full, hostKeys, mistakes);
  keys.require('address', '192.0.2.1');
  const [address, heavy] = [keys.value('address'), keys.value('heavyAddress')];
  const place: Pick<Host, (typeof PLACE_KEYS)[number]> = {};
  for (const key of PLACE_KEYS) {
    const text = keys.value(key);
    if (text !== undefined) place[key] = text.trim();
  }
  const agent = keys.value('agent') ?? true;
  const position = readPosition(keys.item('position'), mistakes);
  const given = new Section(keys.item('ports'), portKeys, mistakes);
  const own = new Section(keys.item('serve'), serveKeys, mistakes).inputs(serveKeys);
  const serve: Record<string, unknown> = { ...shared, ...own };
  const base = agent ? address?.port : undefined;
  if (base !== undefined && base + OFFSETS.web > 65_535) {
    mistakes.add(keys.item('address') ?? entry, 'An agent needs this port and the next three.');
  }
  if (heavy?.port !== undefined) {
    mistakes.add(keys.item('heavyAddress') ?? entry, 'Give the port as "ports: { link: PORT }".');
  }
  const ports: Host['ports'] = {};
  for (const service of Object.keys(OFFSETS) as Service[]) {
    const option = `${service}Port`;
    const port =
      given.value(service) ??
      own[option] ??
      (base === undefined ? undefined : base + OFFSETS[service]) ??
      (agent ? shared[option] : undefined);
    if (port === undefined || Number(port) === 0) continue;
    ports[service] = Number(port);
    if (service !== 'web') serve[option] = Number(port);
  }
  return {
    name: entry.name,
    address: address?.host ?? '',
    ...(heavy && { heavyAddress: heavy.host }),
    ...place,
    ...(position && { position }),
    agent,
    ports,
    ...(!agent && address?.port !== undefined && { port: address.port }),
    serve,
  };
}

/** The hosts and groups of a file. */
export class Hosts {
  readonly byName = new Map<string, Host>();
  readonly names: Names;
  readonly #groups: Names;
  /** Null while a group's own members are being read. */
  readonly #members = new Map<Item, string[] | null>();

  constructor(
    { hosts, groups }: Record<'hosts' | 'groups', Item | undefined>,
    serve: Inputs,
    private readonly mistakes: Mistakes,
  ) {
    this.names = new Names(hosts, 'host', LIMITS.hosts, mistakes);
    this.#groups = new Names(groups, 'group', LIMITS.groups, mistakes);
    const listeners = new Map<string, string>();
    for (const entry of this.names.entries) {
      const host = readHost(entry, serve, mistakes);
      this.byName.set(host.name, host);
      if (!host.agent || host.address === '') continue;
      const address = isAddress(host.address) ? host.address : host.address.toLowerCase();
      const listener = [address, host.ports.link, host.ports.owamp].join(' ');
      const other = listeners.get(listener);
      if (other !== undefined) {
        mistakes.add(
          entry,
          `The agent ${quote(other)} has the same address. Give each its own port.`,
        );
      }
      listeners.set(listener, host.name);
    }
    for (const group of this.#groups.entries) {
      if (this.names.find(group.name)) mistakes.add(group, 'A host has this name already.');
      this.#membersOf(group, group);
    }
  }

  get agents(): string[] {
    return [...this.byName.keys()].filter((name) => this.isAgent(name));
  }

  isAgent(name: string): boolean {
    return this.byName.get(name)?.agent ?? false;
  }

  /** The hosts that a name or a list stands for, in order and once each. */
  select(item: Item): string[] {
    if (item.list?.length === 0) this.mistakes.add(item, 'The list is empty.');
    const selected = new Set<string>();
    for (const each of itemsOf(item)) {
      for (const name of this.#expand(each)) selected.add(name);
    }
    return [...selected];
  }

  /** As `select`. A group's hosts without an agent are left out, and naming one is a mistake. */
  selectAgents(item: Item): string[] {
    for (const each of itemsOf(item)) {
      const name = this.names.find(each.text ?? '')?.name;
      if (name !== undefined && !this.isAgent(name)) {
        this.mistakes.add(each, `${quote(name)} has no agent, so it can only be measured to.`);
      }
    }
    return this.select(item).filter((name) => this.isAgent(name));
  }

  #expand(item: Item): string[] {
    const typed = item.text ?? '';
    const host = this.names.find(typed);
    if (host) return [host.name];
    const group = this.#groups.find(typed);
    if (group) return this.#membersOf(group, item);
    if (typed.toLowerCase() === 'all') return [...this.byName.keys()];
    if (typed.toLowerCase() === 'agents') return this.agents;
    this.names.resolve(item, [...this.#groups.entries.map(({ name }) => name), 'all', 'agents']);
    return [];
  }

  #membersOf(group: Item, reference: Item): string[] {
    const known = this.#members.get(group);
    if (known === null)
      this.mistakes.add(reference, `The group ${quote(group.name)} holds itself.`);
    if (known !== undefined) return known ?? [];
    this.#members.set(group, null);
    const members = this.select(group);
    this.#members.set(group, members);
    return members;
  }
}

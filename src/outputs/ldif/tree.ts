import { createHash } from 'node:crypto';
import type { Series } from '../../archive/archive.js';
import type { Mesh } from '../../mesh/mesh.js';
import { entryText, rdnOf, type Attribute } from './syntax.js';

const TOOL = 'pathgauge';
/** OpenLDAP's database takes an RDN of about 240 bytes. */
const LONGEST_RDN_VALUE = 200;

const hashOf = (text: string): string =>
  createHash('sha256').update(text).digest('hex').slice(0, 16);

/** LDAP takes names for the same that differ only in case, in spacing or in their Unicode form. */
const folded = (name: string): string =>
  Buffer.from(name)
    .toString()
    .normalize('NFKD')
    .toUpperCase()
    .toLowerCase()
    // OpenLDAP drops the dot of a Turkish İ.
    .replaceAll('\u0307', '')
    .replace(/\s+/g, ' ')
    .trim();

/** The name, or a stand-in for one that is blank or too long for an RDN. */
function labelOf(name: string): string {
  const escaped = encodeURIComponent(Buffer.from(name).toString().normalize('NFKD'));
  if (name.trim() !== '' && escaped.length <= LONGEST_RDN_VALUE) return name;
  return `${name.replace(/[^\w.-]/g, '').slice(0, 64)}~${hashOf(name)}`;
}

const shown = (name: string): string => (name.trim() === '' ? labelOf(name) : name);

/** Gives the text of entries, each after the branches above it that were not yet written. */
export class Tree {
  /** The DNs of the entries so far, by their folded names. */
  readonly #written = new Map<string, string>();
  readonly #destinations = new Set<string>();
  readonly #sites = new Map<string, string>();
  #text = '';

  constructor(
    private readonly base: string,
    mesh: Mesh | undefined,
  ) {
    // A transfer log knows its hosts by their addresses.
    for (const key of ['address', 'name'] as const) {
      for (const host of mesh?.hosts.values() ?? []) {
        if (host.site?.trim()) this.#sites.set(host[key], host.site);
      }
    }
  }

  leaf(
    { source, destination }: Series,
    objectClass: string,
    [naming, id]: readonly [string, string],
    attributes: readonly Attribute[],
  ): string {
    const element = this.#element(source, TOOL);
    const from = this.#end(element, 'Source', source);
    const parent = this.#end(from, 'Dest', destination);
    this.#destinations.add(destination);
    let label = labelOf(id);
    for (let copy = 2; this.#written.has(keyOf(parent, label)); copy++) {
      label = labelOf(`${id}/${copy}`);
    }
    this.#add(
      parent,
      objectClass,
      [naming, label],
      [
        ['SourceHost', shown(source)],
        ...this.#place('Source', source),
        ['DestHost', shown(destination)],
        ...this.#place('Dest', destination),
        ['MonitorTool', TOOL],
        ...attributes,
      ],
    );
    return this.#take();
  }

  /** The schema lists a host that is only ever a destination under a tool called dummy. */
  targets(): string {
    for (const host of this.#destinations) {
      if (!this.#written.has(keyOf(this.base, `${labelOf(host)}/${TOOL}`))) {
        this.#element(host, 'dummy');
      }
    }
    return this.#take();
  }

  #take(): string {
    const text = this.#text;
    this.#text = '';
    return text;
  }

  #place(end: 'Source' | 'Dest' | 'Local', host: string): Attribute[] {
    const site = this.#sites.get(host);
    return [
      [`${end}Site`, site],
      [`${end}NE`, site ?? shown(host)],
    ];
  }

  #element(host: string, tool: string): string {
    return this.#add(
      this.base,
      'NetworkMonitorElement',
      ['nmId', `${labelOf(host)}/${tool}`],
      [
        ['MonitorTool', tool],
        ['MonitorHost', shown(host)],
        ['MonitorToolIsLocal', tool === TOOL ? 'TRUE' : 'FALSE'],
        ['LocalHost', shown(host)],
        ...this.#place('Local', host),
      ],
    );
  }

  #end(parent: string, end: 'Source' | 'Dest', host: string): string {
    const naming = [`${end}Host`, labelOf(host)] as const;
    return this.#add(parent, `NetworkMonitor${end}`, naming, this.#place(end, host));
  }

  #add(
    parent: string,
    objectClass: string,
    naming: readonly [name: string, value: string],
    attributes: readonly Attribute[],
  ): string {
    const key = keyOf(parent, naming[1]);
    const known = this.#written.get(key);
    if (known !== undefined) return known;
    const dn = `${rdnOf(...naming)},${parent}`;
    this.#written.set(key, dn);
    this.#text += entryText(dn, [
      ['objectClass', objectClass],
      ['objectClass', 'pathgaugeEntry'],
      naming,
      ...attributes,
      ['pathgaugeKey', hashOf(dn)],
    ]);
    return dn;
  }
}

const keyOf = (parent: string, value: string): string => `${folded(value)}\n${parent}`;

import { quote } from '../../errors.js';
import { nanoseconds } from '../../units/time.js';
import type { Ring } from '../mesh.js';
import type { Hosts } from './hosts.js';
import { ringKeys } from './keys.js';
import type { Mistakes } from './mistakes.js';
import type { Names } from './names.js';
import { Section } from './section.js';
import type { Item } from './tree.js';

interface Draft {
  ring: Ring;
  keys: Section<typeof ringKeys>;
}

function readMembers(listed: Item | undefined, hosts: Hosts, mistakes: Mistakes): string[] {
  if (!listed) return [];
  const before = mistakes.count;
  const members = hosts.selectAgents(listed);
  if (mistakes.count > before) return [];
  if (members.length < 2) {
    mistakes.add(listed, 'A ring needs two or more agents.');
    return [];
  }
  const others = hosts.select(listed).filter((name) => !hosts.isAgent(name));
  if (others.length > 0) {
    mistakes.warn(listed, `Hosts without an agent are left out of the ring: ${others.join(', ')}.`);
  }
  return members;
}

function draftOf(entry: Item, names: Names, hosts: Hosts, mistakes: Mistakes): Draft {
  const keys = new Section(entry, ringKeys, mistakes);
  const [above, via, period] = [keys.item('parent'), keys.item('via'), keys.item('period')];
  keys.require('members', '[ams, fra]');
  if (!above) keys.require('period', '5m');
  if (via && !above) mistakes.add(via, '"via" needs "parent".');
  if (period && above) {
    mistakes.warn(period, "It has no effect: this ring has one round in each of its parent's.");
  }
  const parent = above && names.resolve(above);
  const none = nanoseconds(0);
  const ring: Ring = {
    name: entry.name,
    members: readMembers(keys.item('members'), hosts, mistakes),
    period: keys.value('period') ?? none,
    timeout: keys.value('timeout') ?? none,
    deviation: keys.value('deviation') ?? none,
    partition: keys.value('partition') ?? 'wait',
    ...(parent !== undefined && { parent }),
  };
  return { ring, keys };
}

/** Undefined after a mistake. */
function lenderOf(
  { ring, keys }: Draft,
  parent: Ring,
  hosts: Hosts,
  mistakes: Mistakes,
): string | undefined {
  const via = keys.item('via');
  const named = via && hosts.names.resolve(via);
  if (ring.members.length === 0 || parent.members.length === 0) return undefined;
  const shared = ring.members.filter((member) => parent.members.includes(member));
  const both = `both ${quote(ring.name)} and ${quote(parent.name)}`;
  const place = keys.item('parent') ?? keys.place;
  const [first, second] = shared;
  if (first === undefined) {
    mistakes.add(place, `No host is a member of ${both}. One must be, to lend its turn.`);
  } else if (via) {
    if (named === undefined || shared.includes(named)) return named;
    mistakes.add(via, `${quote(named)} is not a member of ${both}, as ${quote(first)} is.`);
  } else if (second === undefined) return first;
  else {
    mistakes.add(place, `Several hosts are in ${both}. Say which lends its turn: "via: ${first}".`);
  }
  return undefined;
}

export function readRings(names: Names, hosts: Hosts, mistakes: Mistakes): Map<string, Ring> {
  const drafts = names.entries.map((entry) => draftOf(entry, names, hosts, mistakes));
  const rings = new Map(drafts.map(({ ring }) => [ring.name, ring]));
  const parentOf = ({ parent }: Ring): Ring | undefined => rings.get(parent ?? '');
  for (const draft of drafts) {
    const { ring, keys } = draft;
    const parent = parentOf(ring);
    if (!parent) continue;
    const line = [ring];
    let above: Ring | undefined = parent;
    for (; above && !line.includes(above); above = parentOf(above)) line.push(above);
    if (above === ring) {
      const circle = [...line, ring].map(({ name }) => name).join(' → ');
      mistakes.add(
        keys.item('parent') ?? keys.place,
        `These rings wait for each other: ${circle}. Give one of them "period" instead.`,
      );
      continue;
    }
    ring.period = (line.at(-1) ?? parent).period;
    const lender = lenderOf(draft, parent, hosts, mistakes);
    if (lender !== undefined) ring.lender = lender;
  }
  return rings;
}

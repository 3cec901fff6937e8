import type { Path } from '../mesh.js';
import type { Hosts } from './hosts.js';
import type { pathKeys, taskKeys } from './keys.js';
import type { Mistakes } from './mistakes.js';
import { itemsOf, type Section } from './section.js';
import type { Item } from './tree.js';

export type TaskSection = Section<typeof taskKeys & typeof pathKeys>;

export const SHAPE_KEYS = ['pairs', 'between', 'star', 'from', 'to'] as const;

function cross(from: readonly string[], to: readonly string[]): Path[] {
  return from.flatMap((one) =>
    to.filter((other) => other !== one).map((other) => ({ from: one, to: other })),
  );
}

function readPairs(pairs: Item, hosts: Hosts, mistakes: Mistakes): Path[] {
  const paths = new Map<string, Path>();
  for (const pair of itemsOf(pairs)) {
    const [from, to, more] = pair.list ?? [];
    if (!from || !to || more) {
      mistakes.add(pair, 'Write each pair as [from, to], as in "pairs: [[ams, fra]]".');
    } else if ([hosts.names.resolve(from), hosts.names.resolve(to)].every(Boolean)) {
      const [path] = cross(hosts.selectAgents(from), hosts.select(to));
      if (path) paths.set(`${path.from} ${path.to ?? ''}`, path);
      else if (from.text === to.text) mistakes.add(pair, 'A pair needs two different hosts.');
    }
  }
  return [...paths.values()];
}

/** The paths of a task. `usual` stands in for a `from` or a `to` that is not given. */
export function readPaths(
  keys: TaskSection,
  { farEnd, usual }: { farEnd: boolean; usual: readonly string[] },
  hosts: Hosts,
  mistakes: Mistakes,
): Path[] {
  const [pairs, between, star, from, to] = SHAPE_KEYS.map((key) => keys.item(key));
  const [first, second] = [pairs, between, star, from].filter((item) => item !== undefined);
  const clash = second ?? (pairs || between ? to : undefined);
  if (first && clash) mistakes.add(clash, `Give either "${first.name}" or "${clash.name}".`);

  if (pairs) return readPairs(pairs, hosts, mistakes);
  const runs = (name: string): boolean => hosts.isAgent(name);
  if (between) {
    const members = hosts.select(between);
    return cross(members.filter(runs), members);
  }
  const far = to ? hosts.select(to) : usual;
  if (star) {
    const hubs = hosts.select(star);
    const spokes = far.filter((name) => !hubs.includes(name));
    return [...cross(hubs.filter(runs), spokes), ...cross(spokes.filter(runs), hubs)];
  }
  const near = from ? hosts.selectAgents(from) : usual;
  return farEnd ? cross(near, far) : near.map((name) => ({ from: name }));
}

import { quote } from '../../errors.js';
import { hostOfEnd, interfaceEnd } from '../../record/interfaces.js';
import type { PolledInterfaces } from '../links.js';
import type { Task } from '../mesh.js';
import type { Hosts } from './hosts.js';
import type { Mistakes } from './mistakes.js';
import { itemsOf } from './section.js';
import type { Item } from './tree.js';

function polls({ probe, paths, inputs }: Task, host: string, name: string): boolean {
  if (probe.name !== 'snmp' || paths.every(({ to }) => to !== host)) return false;
  // Only the device knows which name goes with an index.
  return !inputs.ifName || inputs.ifIndex !== undefined || [inputs.ifName].flat().includes(name);
}

/** One interface as HOST/NAME, or those at both ends of a line. */
export function readInterfaces(
  item: Item,
  { hosts, tasks, mistakes }: { hosts: Hosts; tasks: Map<string, Task>; mistakes: Mistakes },
): PolledInterfaces {
  const items = itemsOf(item);
  if (items.length < 1 || items.length > 2) {
    mistakes.add(item, 'Name one interface, or those at the two ends.');
  }
  const ends = items.flatMap((each) => {
    const typed = each.text?.trim() ?? '';
    const name = typed.slice(hostOfEnd(typed).length + 1);
    if (name === '') {
      mistakes.add(each, `${quote(typed)} is not a host and its interface, as in edge/eth0.`);
      return [];
    }
    const host = hosts.names.resolve({ ...each, text: hostOfEnd(typed) });
    if (host === undefined) return [];
    if (![...tasks.values()].some((task) => polls(task, host, name))) {
      mistakes.warn(each, `No snmp task polls ${quote(typed)}, so it will stay Unknown.`);
    }
    return [interfaceEnd(host, name)];
  });
  return { kind: 'interface', ends };
}

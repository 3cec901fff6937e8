import { resolve } from 'node:path';
import { MOST_ACTIONS } from '../../alarms/actions/keys.js';
import { readActions } from '../../alarms/actions/read.js';
import { readRules } from '../../alarms/rules/read.js';
import { nanoseconds } from '../../units/time.js';
import type { Target } from '../../units/address.js';
import type { LogLevel, LogSettings, Mesh, Retention } from '../mesh.js';
import { Hosts } from './hosts.js';
import { LOG_COMPONENTS, logKeys, meshKeys, retentionKeys, serveKeys, target } from './keys.js';
import { LIMITS } from './limits.js';
import { readLinks } from './links.js';
import { readMaintenance } from './maintenance.js';
import { Mistakes } from './mistakes.js';
import { Names } from './names.js';
import { suggestion } from './nearest.js';
import { readRanking } from './ranking.js';
import { readRings } from './rings.js';
import { entriesOf, itemsOf, Section } from './section.js';
import { readTasks } from './tasks.js';
import { decode, readBytes } from './text.js';
import { isEmpty, parseTree, type Item } from './tree.js';

/** A host's name stands for its address. */
function readCollectors(item: Item | undefined, hosts: Hosts, mistakes: Mistakes): Target[] {
  if (item && itemsOf(item).length > LIMITS.collectors) {
    mistakes.add(item, `At most ${LIMITS.collectors} collectors are allowed.`);
  }
  return itemsOf(item).flatMap((each) => {
    if (each.text === undefined || isEmpty(each)) {
      mistakes.add(each, 'Expected an address, such as 192.0.2.1 or "[2001:db8::1]:8611".');
      return [];
    }
    const addressOf = (name: string) =>
      hosts.byName.get(hosts.names.find(name)?.name ?? '')?.address;
    const named = addressOf(each.text);
    if (named !== undefined) return [{ host: named }];
    const given = mistakes.attempt(each, () => target.parse(each.text ?? ''));
    return given ? [{ ...given, host: addressOf(given.host) ?? given.host }] : [];
  });
}

function readLog(item: Item | undefined, mistakes: Mistakes): LogSettings {
  const levelOf = (level: Item): LogLevel => {
    const map = [{ ...level, name: 'level' }];
    return new Section({ ...level, map }, logKeys, mistakes).value('level') ?? 'info';
  };
  if (item?.text) return { level: levelOf(item), components: {} };
  const keys = new Section(item, logKeys, mistakes);
  const components = entriesOf(keys.item('components'), mistakes).map((entry) => {
    const name = entry.name.toLowerCase();
    if (!LOG_COMPONENTS.includes(name)) {
      mistakes.warn(entry, `No component has this name. ${suggestion(name, LOG_COMPONENTS)}`);
    }
    return [name, levelOf(entry)] as const;
  });
  return { level: keys.value('level') ?? 'info', components: Object.fromEntries(components) };
}

function readRetention(item: Item | undefined, mistakes: Mistakes): Retention {
  const keys = new Section(item, retentionKeys, mistakes);
  const of = (name: keyof typeof retentionKeys) => keys.value(name) ?? nanoseconds(Infinity);
  return {
    packets: of('packets'),
    records: of('records'),
    rollups: { '5m': of('5m'), '15m': of('15m'), '1h': of('1h'), '1d': of('1d') },
  };
}

/** As `loadMesh`, for content at hand. `file` names it, and anchors the files that it mentions. */
export async function parseMesh(content: Buffer | string, file: string): Promise<Mesh> {
  const mistakes = new Mistakes(file);
  const root = parseTree(decode(Buffer.from(content), mistakes), mistakes);
  if (isEmpty(root)) mistakes.stop(root, 'The file is empty. It needs "hosts" and "tasks".');
  if (root.map?.some(({ name }) => name === 'addresses')) {
    mistakes.stop(root, 'This looks like a pSConfig template. Convert it with `pathgauge import`.');
  }
  // Keys that start with x- hold anchors, or notes for other programs.
  const map = root.map?.filter(({ name }) => !/^x-/i.test(name));
  const keys = new Section({ ...root, map }, meshKeys, mistakes);
  if (!map) mistakes.throwIfAny();
  const keyFile = keys.value('key');
  const serve = {
    ...new Section(keys.item('serve'), serveKeys, mistakes).inputs(serveKeys),
    ...(keyFile !== undefined && { key: keyFile }),
  };
  const hosts = new Hosts(
    { hosts: keys.item('hosts'), groups: keys.item('groups') },
    serve,
    mistakes,
  );
  if (hosts.byName.size === 0) {
    const message = 'The mesh has no hosts. Add "hosts: { ams: { address: 192.0.2.1 } }".';
    mistakes.add(keys.item('hosts') ?? root, message);
  }
  const ringNames = new Names(keys.item('rings'), 'ring', LIMITS.rings, mistakes);
  const rings = readRings(ringNames, hosts, mistakes);
  const remoteWrite = keys.value('remoteWrite');
  const tasks = await readTasks(keys.item('tasks'), { hosts, rings, ringNames, keyFile, mistakes });
  const links = readLinks(keys.item('links'), { hosts, tasks }, mistakes);
  const maintenance = readMaintenance(keys.item('maintenance'), { hosts, links }, mistakes);
  const actionNames = new Names(keys.item('actions'), 'action', MOST_ACTIONS, mistakes);
  const actions = readActions(actionNames, tasks, mistakes);
  const notifiable = actionNames.entries.map(({ name }) => name);
  const alarms = await readRules(keys.item('alarms'), {
    hosts,
    tasks,
    actions: notifiable,
    mistakes,
  });
  const mesh: Mesh = {
    path: resolve(file),
    ...(keyFile !== undefined && { keyFile }),
    collectors: readCollectors(keys.item('collector'), hosts, mistakes),
    hosts: hosts.byName,
    tasks,
    rings,
    ...(links && { links }),
    ...(maintenance && { maintenance }),
    ...readRanking(keys.item('ranking'), mistakes),
    ...(actions.size > 0 && { actions }),
    ...(alarms.length > 0 && { alarms }),
    log: readLog(keys.item('log'), mistakes),
    retention: readRetention(keys.item('retention'), mistakes),
    ...(remoteWrite !== undefined && { remoteWrite }),
    serve,
    ...(mistakes.warnings.length > 0 && { warnings: mistakes.warnings }),
  };
  mistakes.throwIfAny();
  return mesh;
}

/** Reads and checks a mesh file, and no other. It rejects with all the mistakes as a `MeshError`. */
export async function loadMesh(file: string): Promise<Mesh> {
  return parseMesh(await readBytes(file), file);
}

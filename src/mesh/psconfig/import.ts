import { Document, isCollection, isMap, isSeq } from 'yaml';
import { isUsageError, usageError } from '../../errors.js';
import { parseTarget } from '../../units/address.js';
import { LIMITS } from '../file/limits.js';
import { parseMesh } from '../file/load.js';
import { MeshError, Mistakes } from '../file/mistakes.js';
import { decode } from '../file/text.js';
import { parseTree, type Item } from '../file/tree.js';
import { Groups, type Address } from './groups.js';
import { Template } from './template.js';
import { convertTest, durationOf } from './tests.js';

/** A name that a mesh file allows, and that is not among `taken`, which it joins. */
function nameFor(original: string, taken: Set<string>): string {
  const stem =
    original
      .replace(/[^\w.-]/g, '-')
      .replace(/^[.-]+/, '')
      .slice(0, 58) || 'unnamed';
  let name = stem;
  for (let count = 2; taken.has(name.toLowerCase()); count++) name = `${stem}-${count}`;
  taken.add(name.toLowerCase());
  return name;
}

/** Leaves the item out, with the reason, if `convert` throws a usage error. */
async function carry(template: Template, item: Item, convert: () => unknown): Promise<void> {
  try {
    if (template.isTrue(item, 'disabled')) throw usageError('it is disabled');
    await convert();
  } catch (error) {
    if (!isUsageError(error)) throw error;
    const causes = error instanceof MeshError ? error.mistakes : [error];
    template.omit(item, causes.map(({ message }) => message).join(' '));
  }
}

async function readAddresses(template: Template): Promise<Address[]> {
  const addresses: Address[] = [];
  const taken = new Set<string>();
  for (const item of template.all(template.root, 'addresses')) {
    await carry(template, item, () => {
      const host = template.follow(item, 'host', 'hosts');
      if (template.isTrue(host, 'disabled')) throw usageError('its host is disabled');
      if (addresses.length === LIMITS.hosts)
        throw usageError(`a mesh has at most ${LIMITS.hosts} hosts`);
      const address = parseTarget(template.text(item, 'address') ?? '').host;
      const twin = addresses.some((other) => other.address.toLowerCase() === address.toLowerCase());
      if (twin) throw usageError('an earlier entry has the same address');
      const agent = !template.isTrue(item, 'no-agent') && !template.isTrue(host, 'no-agent');
      addresses.push({ name: nameFor(item.name, taken), address, agent, item, host });
    });
  }
  return addresses;
}

function timingOf(template: Template, task: Item): Record<string, string> {
  const schedule = template.follow(task, 'schedule', 'schedules');
  const [repeat, cron] = [
    template.text(schedule, 'repeat'),
    template.text(schedule, 'repeat-cron'),
  ];
  for (const key of ['slip', 'sliprand']) {
    const item = template.get(schedule, key);
    if (item) template.omit(item, 'pathgauge spreads the starts by itself');
  }
  if (repeat !== undefined) return { every: durationOf(repeat) };
  if (cron !== undefined) return { cron };
  throw usageError('it has no schedule that repeats');
}

function toYaml(mesh: object, comments: readonly string[]): string {
  const document = new Document(mesh, { aliasDuplicateObjects: false });
  const tasks = document.get('tasks');
  for (const { value: task } of isMap(tasks) ? tasks.items : []) {
    for (const { value } of isMap(task) ? task.items : []) {
      if (isSeq(value)) for (const pair of value.items) if (isCollection(pair)) pair.flow = true;
    }
  }
  document.commentBefore = comments.map((line) => ` ${line}`).join('\n');
  return document.toString();
}

/** Converts a pSConfig template. Nothing in it is run or fetched. */
export async function importTemplate(
  content: Buffer,
  file: string,
): Promise<{ yaml: string; omissions: string[] }> {
  const mistakes = new Mistakes(file);
  const template = new Template(parseTree(decode(content, mistakes), mistakes));
  const addresses = await readAddresses(template);
  if (addresses.length === 0) {
    mistakes.add(template.root, 'This is not a pSConfig template with usable "addresses".');
  }
  mistakes.throwIfAny();
  const hosts = Object.fromEntries(
    addresses.map(({ name, address, agent, item }) => {
      const site = template.text(template.get(item, '_meta'), 'display-name');
      return [name, { address, ...(site && { site }), ...(!agent && { agent }) }];
    }),
  );
  const groups = new Groups(template, addresses);
  const tasks = new Map<string, object>();
  const taken = new Set<string>();
  for (const item of template.all(template.root, 'tasks')) {
    await carry(template, item, async () => {
      const [test, group] = [
        template.follow(item, 'test', 'tests'),
        template.follow(item, 'group', 'groups'),
      ];
      if (!test || !group) throw usageError('its test or its group is not in this file');
      const { keys, reversed } = convertTest(template, test);
      const continuous = template.text(test, 'type')?.toLowerCase() === 'latencybg';
      const task = {
        ...keys,
        ...(!continuous && timingOf(template, item)),
        ...groups.pathsOf(group, reversed),
      };
      await parseMesh(JSON.stringify({ hosts, tasks: { task } }), file);
      // Each archive is listed once, and not again with every task.
      template.all(item, 'archives');
      tasks.set(nameFor(item.name, taken), task);
    });
  }
  for (const { item, agent } of addresses) {
    const noAgent = agent ? undefined : template.get(item, 'no-agent');
    if (noAgent) template.omit(noAgent, 'tests go to this host, but those from it are left out');
  }
  for (const archive of template.all(template.root, 'archives')) {
    template.omit(archive, 'records go to "collector", and figures to "remote-write"');
  }
  const omissions = template.omissions();
  const comments = ['From a pSConfig template. Add "key" and "collector" to gather the results.'];
  if (omissions.length > 0)
    comments.push('Not carried over:', ...omissions.map((line) => `- ${line}`));
  const yaml = toYaml({ hosts, tasks: Object.fromEntries(tasks) }, comments);
  await parseMesh(yaml, `${file}, converted`);
  return { yaml, omissions };
}

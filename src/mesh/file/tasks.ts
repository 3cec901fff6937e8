import { isUsageError, quote, usageError } from '../../errors.js';
import { probes } from '../../probes/index.js';
import type { Probe } from '../../probes/probe.js';
import { serviceOf } from '../assignments.js';
import type { Path, Ring, Task } from '../mesh.js';
import type { Hosts } from './hosts.js';
import { hasFarEnd, keysOf } from './keys.js';
import { LIMITS } from './limits.js';
import type { Mistakes, Place } from './mistakes.js';
import { Names } from './names.js';
import { fold, nearest, suggestion } from './nearest.js';
import { readPaths, SHAPE_KEYS } from './paths.js';
import { checkPaths, optionChecks } from './probe-checks.js';
import { entriesOf, Section } from './section.js';
import type { Item } from './tree.js';
import { readWhen } from './when.js';

interface Context {
  hosts: Hosts;
  rings: ReadonlyMap<string, Ring>;
  ringNames: Names;
  keyFile: string | undefined;
  mistakes: Mistakes;
}

/** A task before its paths are known. */
interface Draft {
  task: Task;
  entry: Item;
  keys: Section<ReturnType<typeof keysOf>>;
  timed: boolean;
  /** Its options are good one by one, so they can be checked against each other. */
  sound: boolean;
}

function readProbe(entry: Item, mistakes: Mistakes): Probe | undefined {
  const entries = entriesOf(entry, mistakes);
  const known = probes.map(({ name }) => name);
  const test = entries.find(({ name }) => fold(name) === 'test');
  const probe = probes.find(({ name }) => name === fold(test?.text ?? ''));
  const misspelt = entries.find(
    ({ name }) => nearest(name, ['test']) ?? /^(type|probe)$/i.test(name),
  );
  if (probe) return probe;
  if (test) {
    const typed = test.text ?? '';
    mistakes.add(test, `There is no test ${quote(typed)}. ${suggestion(typed, known)}`);
  } else if (misspelt) {
    mistakes.add(misspelt, `Unknown key ${quote(misspelt.name)}. Did you mean "test"?`);
  } else mistakes.add(entry, `"test" is missing. Add one of ${known.join(', ')}.`);
  return undefined;
}

function draftOf(entry: Item, tasks: Names, context: Context): Draft | undefined {
  const { mistakes, keyFile, ringNames } = context;
  const probe = readProbe(entry, mistakes);
  if (!probe) return undefined;
  const keys = new Section(entry, keysOf(probe), mistakes);
  const before = mistakes.count;
  const inputs = { ...keys.inputs(probe.options) };
  const sound = mistakes.count === before;
  const when = readWhen(keys, { probe, inputs }, { tasks, rings: ringNames }, mistakes);
  if ('direction' in probe.options) inputs.direction ??= 'to';
  if (when?.kind === 'continuous') inputs.continuous = true;
  if (keyFile !== undefined && serviceOf({ probe, inputs }) === 'link') inputs.key ??= keyFile;
  const task: Task = {
    name: entry.name,
    probe,
    inputs,
    when: when ?? { kind: 'continuous' },
    paths: [],
  };
  if (probe.name === 'command') keys.require('program', './figures.sh');
  if (keys.item('port') && hasFarEnd(probe)) task.port = keys.value('port');
  return { task, entry, keys, timed: when !== undefined, sound };
}

/** The tasks that a task waits for, nearest first. Undefined where that line is broken. */
function leadersOf(draft: Draft, drafts: ReadonlyMap<string, Draft>): Draft[] | undefined {
  const line = [draft];
  for (let { when } = draft.task; 'task' in when;) {
    const leader = drafts.get(when.task);
    if (leader === draft) {
      const circle = [...line, draft].map(({ task }) => task.name).join(' → ');
      throw usageError(`These tasks wait for each other: ${circle}. Give one of them "every".`);
    }
    if (!leader?.timed || line.includes(leader)) return undefined;
    if (line.push(leader) > LIMITS.chain) {
      throw usageError(`At most ${LIMITS.chain} tasks can follow one another.`);
    }
    when = leader.task.when;
  }
  const leader = line[1]?.task;
  if (leader?.when.kind === 'continuous') {
    throw usageError(
      `${quote(leader.name)} is continuous, so it has no runs to go by. Use "every".`,
    );
  }
  return line.slice(1);
}

function pathsOf({ task, keys }: Draft, leader: Task | undefined, context: Context): Path[] {
  const { hosts, rings, mistakes } = context;
  const farEnd = hasFarEnd(task.probe);
  const ring = task.when.kind === 'ring' ? rings.get(task.when.ring) : undefined;
  const runners = leader ? [...new Set(leader.paths.map(({ from }) => from))] : ring?.members;
  const before = mistakes.count;
  const shaped = SHAPE_KEYS.some((key) => keys.item(key));
  let paths = readPaths(keys, { farEnd, usual: ring?.members ?? hosts.agents }, hosts, mistakes);
  if (leader && farEnd && hasFarEnd(leader.probe) && !shaped) paths = leader.paths;
  if (runners) {
    const from = keys.item('from');
    const stranger = from && hosts.selectAgents(from).find((name) => !runners.includes(name));
    if (from && stranger !== undefined && runners.length > 0) {
      const fault = leader ? `does not run ${quote(leader.name)}` : 'is not a member of the ring';
      mistakes.add(from, `${quote(stranger)} ${fault}.`);
    }
    const idle = new Set(paths.map(({ from }) => from).filter((name) => !runners.includes(name)));
    if (ring && idle.size > 0) {
      const names = [...idle].join(', ');
      mistakes.warn(
        keys.place,
        `Only the ring's members have turns, so it never runs on ${names}.`,
      );
    }
    paths = paths.filter((path) => runners.includes(path.from));
  }
  if (
    paths.length === 0 &&
    mistakes.count === before &&
    runners?.length !== 0 &&
    hosts.byName.size
  ) {
    const need = leader
      ? `It runs only where ${quote(leader.name)} does.`
      : `It needs an agent in "from"${farEnd ? ' and another host in "to"' : ''}.`;
    mistakes.add(keys.place, `The task has no path. ${need}`);
  }
  return paths;
}

/** Tells a probe's complaint about flags in the file's words, at the first key that it names. */
function attemptCheck({ entry }: Draft, check: () => unknown, mistakes: Mistakes): void {
  try {
    check();
  } catch (error) {
    if (!isUsageError(error)) throw error;
    const flag = /--([a-z][a-z\d-]*)/g;
    const named = [...error.message.matchAll(flag)].flatMap(
      ([, key = '']) => entry.map?.filter(({ name }) => fold(name) === fold(key)) ?? [],
    );
    const message = error.message
      .replace('needs --continuous', 'is for a continuous task, one without "every" or the like')
      .replace(
        /^A continuous test has no --count\./,
        '$& Add "every" to repeat a test of that size.',
      )
      .replace(flag, '"$1"');
    mistakes.add(named[0] ?? entry, message);
  }
}

export async function readTasks(
  parent: Item | undefined,
  context: Context,
): Promise<Map<string, Task>> {
  const { mistakes, hosts } = context;
  const names = new Names(parent, 'task', LIMITS.tasks, mistakes);
  const drafts = new Map<string, Draft>();
  for (const entry of names.entries) {
    const draft = draftOf(entry, names, context);
    if (draft) drafts.set(entry.name, draft);
  }
  const lines = [...drafts.values()].map((draft) => {
    const place: Place = draft.keys.item('after') ?? draft.keys.item('with') ?? draft.entry;
    return { draft, leaders: mistakes.attempt(place, () => leadersOf(draft, drafts)) ?? [] };
  });
  let pathCount = 0;
  for (const { draft, leaders } of lines.sort((a, b) => a.leaders.length - b.leaders.length)) {
    const { task } = draft;
    task.paths = pathsOf(draft, leaders[0]?.task, context);
    pathCount += task.paths.length;
    if (pathCount > LIMITS.paths) {
      mistakes.stop(draft.entry, `With this task the mesh has over ${LIMITS.paths} paths.`);
    }
    if (!draft.sound || !draft.timed) continue;
    const ofPaths = (): void => {
      checkPaths(task, hosts.byName);
    };
    for (const check of [...(await optionChecks(task)), ofPaths])
      attemptCheck(draft, check, mistakes);
  }
  return new Map([...drafts].map(([name, { task }]) => [name, task]));
}

import { createHash } from 'node:crypto';
import { basename } from 'node:path';
import { quote, usageError } from '../errors.js';
import { suggestion } from '../mesh/file/nearest.js';
import type { Mesh, Task } from '../mesh/mesh.js';
import { resolveOptions } from '../options/table.js';
import { planOf } from './plan.js';
import type { Definition } from './protocol/messages.js';
import type { RingSettings } from './protocol/types.js';

export { leaseNeededNs, plannedNsOf } from './plan.js';

/** A longer value is given by its digest, so that a token stays small. */
const LONGEST_VALUE = 100;

const textOf = (value: unknown): string =>
  JSON.stringify(value, (_, each: unknown) => (each === Infinity ? 'max' : each));
const digestOf = (value: unknown): string =>
  createHash('sha256').update(textOf(value)).digest('hex').slice(0, 16);

/**
 * The same for all spellings of a task, in whatever folder its file lies. Defaults and files are
 * left out, and a program's arguments, which may hold a password, are given by their digest.
 */
function argumentsOf({ probe, inputs, when, paths, port }: Task): string {
  const defaults = resolveOptions(probe.options, {});
  const options = Object.entries(resolveOptions(probe.options, inputs)).flatMap(
    ([name, value]): [string, unknown][] => {
      if (value === undefined || textOf(value) === textOf(defaults[name] ?? false)) return [];
      if (name === 'program' && typeof value === 'string') return [[name, basename(value)]];
      if (['FILE', 'DIR'].includes(probe.options[name]?.kind.placeholder ?? '')) return [];
      const hidden = name === 'args' || textOf(value).length > LONGEST_VALUE;
      return [[name, hidden ? digestOf(value) : value]];
    },
  );
  return textOf({
    test: probe.name,
    ...('task' in when && { [when.kind]: when.task }),
    ...Object.fromEntries(options),
    port,
    paths: digestOf(paths.map(({ from, to = '' }) => `${from} ${to}`).sort()),
  });
}

/** The ring as this host's file gives it. `self` need not be a member. */
export function settingsOf(mesh: Mesh, ringName: string, self: string): RingSettings {
  const ring = mesh.rings.get(ringName);
  if (!ring) {
    const hint = suggestion(ringName, mesh.rings.keys());
    throw usageError(`${mesh.path} has no ring ${quote(ringName)}. ${hint}`);
  }
  const { tasks, turns } = planOf(mesh, ring);
  const definition: Definition = {
    members: ring.members,
    periodNs: ring.period,
    timeoutNs: ring.timeout,
    deviationNs: ring.deviation,
    partition: ring.partition,
    ...(ring.lender !== undefined && { lender: ring.lender }),
    tasks: tasks
      .map((task) => ({ name: task.name, arguments: argumentsOf(task) }))
      .sort((one, other) => (one.name < other.name ? -1 : 1)),
  };
  return {
    name: ring.name,
    self,
    definition,
    digest: digestOf([definition, ring.parent]),
    plannedNs: new Map([...turns].map(([member, { plannedNs }]) => [member, plannedNs])),
    longestTestNs: turns.get(self)?.longest?.leaseNs ?? 0,
  };
}

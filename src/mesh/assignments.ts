import { createHash } from 'node:crypto';
import { quote, usageError } from '../errors.js';
import { resolveOptions } from '../options/table.js';
import { formatTarget, isAddress } from '../units/address.js';
import { suggestion } from './file/nearest.js';
import type { Host, Mesh, Service, Task } from './mesh.js';

/** One task on one path. */
export interface Assignment {
  /** Stable, and different whenever anything that affects the run differs. */
  key: string;
  /** Its `inputs` are this path's own: a heavy test leaves from the host's second address. */
  task: Task;
  from: Host;
  to?: Host;
  /** As the probe takes it, with the port where the file sets one. */
  target?: string;
}

export function hostOf(mesh: Mesh, name: string): Host {
  const host =
    mesh.hosts.get(name) ??
    [...mesh.hosts.values()].find((each) => each.name.toLowerCase() === name.toLowerCase());
  if (host) return host;
  throw usageError(
    `${mesh.path} has no host ${quote(name)}. ${suggestion(name, mesh.hosts.keys())}`,
  );
}

/** What answers the task at the far end, if that is one of an agent's listeners. */
export function serviceOf({ probe, inputs }: Pick<Task, 'probe' | 'inputs'>): Service | undefined {
  const protocol = protocolOf({ probe, inputs });
  if (probe.heavy) return protocol === 'iperf3' ? undefined : 'link';
  if (probe.name === 'delay') return 'owamp';
  if (probe.name !== 'rtt' || protocol === 'icmp') return undefined;
  return protocol === 'twamp' ? 'twamp' : 'stamp';
}

function protocolOf({ probe, inputs }: Pick<Task, 'probe' | 'inputs'>): unknown {
  const option = probe.options.protocol;
  return option?.kind.parse(inputs.protocol ?? option.default);
}

export function portOf(task: Task, to: Host): number | undefined {
  if (task.port !== undefined) return task.port;
  const service = serviceOf(task);
  if (service) return to.ports[service] ?? to.port;
  return task.probe.name === 'port' || task.probe.heavy ? to.port : undefined;
}

export function targetOf(task: Task, to: Host | undefined): string | undefined {
  if (!to) return undefined;
  const address = (task.probe.heavy ? to.heavyAddress : undefined) ?? to.address;
  return formatTarget(address, portOf(task, to));
}

/** The task as this host runs it. */
export function taskAt(task: Task, { heavyAddress }: Host): Task {
  const option = task.probe.heavy ? task.probe.options.source : undefined;
  if (!option || heavyAddress === undefined || !isAddress(heavyAddress)) return task;
  return { ...task, inputs: { source: heavyAddress, ...task.inputs } };
}

/** What the named host runs. */
export function assignmentsOf(mesh: Mesh, hostName: string): Assignment[] {
  const from = hostOf(mesh, hostName);
  return [...mesh.tasks.values()].flatMap((shared) => {
    const task = taskAt(shared, from);
    const values = resolveOptions(task.probe.options, task.inputs);
    const settings = JSON.stringify([task.probe.name, values, task.when, from.address]);
    return task.paths
      .filter((path) => path.from === from.name)
      .map((path) => {
        const to = path.to === undefined ? undefined : hostOf(mesh, path.to);
        const target = targetOf(task, to);
        const digest = createHash('sha256')
          .update(`${settings}${target ?? ''}`)
          .digest('hex');
        return {
          key: [task.name, from.name, to?.name ?? '', digest.slice(0, 16)].join('/'),
          task,
          from,
          ...(to && { to }),
          ...(target !== undefined && { target }),
        };
      });
  });
}

import { quote, usageError } from '../../errors.js';
import { resolveOptions, type OptionValues } from '../../options/table.js';
import {
  credentialsOf,
  routeOf,
  routeOptions,
  scheduleOptions,
  securityOptions,
} from '../../probes/options.js';
import { tcpOptions } from '../../probes/tcp/index.js';
import { TCP_PROTOCOLS, type TcpProtocol } from '../../probes/tcp/protocol.js';
import { udpOptions } from '../../probes/udp/index.js';
import { checkValues } from '../../probes/udp/plan.js';
import { udpProtocols } from '../../probes/udp/protocols.js';
import { parseTarget } from '../../units/address.js';
import { portOf, targetOf, taskAt } from '../assignments.js';
import type { Host, Task } from '../mesh.js';

type Check = () => unknown;

function takes({ probe }: Task, table: object): boolean {
  return Object.keys(table).every((name) => name in probe.options);
}

/** The probe's own checks of one option against another, as far as they need no network or file. */
export async function optionChecks(task: Task): Promise<Check[]> {
  const values = resolveOptions(task.probe.options, task.inputs);
  const checks: Check[] = [() => task.probe.check?.(values)];
  if (takes(task, scheduleOptions)) {
    const { scheduleOf } = await import('../../probes/scheduled.js');
    checks.push(() => scheduleOf(values as OptionValues<typeof scheduleOptions>));
  }
  // The passphrases may exist only on the host that runs the task.
  if (takes(task, securityOptions) && values.passphrases === undefined) {
    checks.push(() => credentialsOf(values as OptionValues<typeof securityOptions>));
  }
  if (task.probe.name === 'udp') {
    const udp = resolveOptions(udpOptions, task.inputs);
    const protocol = await udpProtocols[udp.protocol]();
    checks.push(() => {
      checkValues(udp, protocol);
    });
  }
  if (task.probe.name === 'tcp') {
    const tcp = resolveOptions(tcpOptions, task.inputs);
    const protocol: TcpProtocol = await TCP_PROTOCOLS[tcp.protocol]();
    const { checkTcp } = await import('../../probes/tcp/run.js');
    checks.push(() => {
      checkTcp(tcp);
      protocol.check?.(tcp);
    });
  }
  if (values.protocol === 'icmp' && task.port !== undefined) {
    checks.push(() => {
      throw usageError('ICMP has no ports. Remove --port.');
    });
  }
  return checks;
}

/** Throws for the first path whose addresses do not suit the task. */
export function checkPaths(task: Task, hosts: ReadonlyMap<string, Host>): void {
  if (!takes(task, routeOptions)) return;
  const values = resolveOptions(task.probe.options, task.inputs) as OptionValues<
    typeof routeOptions
  >;
  const seen = new Set<string>();
  for (const path of task.paths) {
    const [from, to] = [hosts.get(path.from), hosts.get(path.to ?? '')];
    if (!from || !to?.address) continue;
    const source = values.source ?? (taskAt(task, from).inputs.source as string | undefined);
    const ends = `${String(source?.includes(':'))} ${to.name}`;
    if (seen.has(ends)) continue;
    seen.add(ends);
    if (task.probe.name === 'port' && portOf(task, to) === undefined) {
      throw usageError(`There is no port to try on ${quote(to.name)}. Add one, as in "port: 443".`);
    }
    routeOf({ ...values, source }, parseTarget(targetOf(task, to) ?? '').host);
  }
}

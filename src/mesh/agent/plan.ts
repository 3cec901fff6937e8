import { resolve } from 'node:path';
import { quote, usageError } from '../../errors.js';
import { readKey } from '../../link/key.js';
import { flagName, resolveOptions } from '../../options/table.js';
import { serveOptions, type ServeSettings } from '../../server/options.js';
import { webOptions } from '../../web/options.js';
import { assignmentsOf, hostOf, type Assignment, type Host, type Mesh } from '../mesh.js';
import { limitsByHost, planPorts, socketsOf } from './demand.js';
import type { AgentOptions } from './options.js';

/** What a listener takes once, when it starts. */
const FIXED = [
  'bind',
  'owampPort',
  'twampPort',
  'stampPort',
  'linkPort',
  'passphrases',
  'modes',
  'stateless',
  'stampUser',
  'allow',
  'timestamps',
  'maxStampRate',
  'maxPeerStampRate',
  'maxBandwidth',
  'maxPeerBandwidth',
] as const;

/** What one version of the mesh file asks of this host. */
export interface Plan {
  mesh: Mesh;
  host: Host;
  key: Buffer | undefined;
  assignments: Assignment[];
  /** For strangers. */
  settings: ServeSettings;
  limits: Map<string, ServeSettings>;
  webPort: number;
  warnings: string[];
  problems: string[];
}

/** Changes nothing, and throws if the agent could not follow this mesh. */
export function planOf(loaded: Mesh, name: string, options: AgentOptions): Plan {
  const host = hostOf(loaded, name);
  if (!host.agent) {
    throw usageError(
      `${loaded.path} says \`agent: false\` of ${quote(host.name)}, so it runs none.`,
    );
  }
  const warnings = [...(loaded.warnings ?? [])];
  const ownKey = options.key === undefined ? undefined : resolve(options.key);
  const mesh = ownKey === undefined ? loaded : { ...loaded, keyFile: ownKey };
  const key =
    mesh.keyFile === undefined ? undefined : readKey(mesh.keyFile, (text) => warnings.push(text));

  const given = Object.entries(options).filter(
    ([option, value]) => option in serveOptions && value !== undefined,
  );
  const usual: ServeSettings = {
    ...resolveOptions(serveOptions, host.serve),
    ...Object.fromEntries(given),
  };
  const sockets = socketsOf(mesh, host.name);
  const chose = (options.ports ?? host.serve.ports) !== undefined;
  const { ports, maxSessions, lacking } = planPorts(sockets, usual, chose);
  const settings = { ...usual, ports, maxSessions };
  const range = `${ports.first}-${ports.last}`;
  const need = `The mesh may need ${sockets} UDP ports at once`;
  if (ports.last !== usual.ports.last) {
    warnings.push(`${need}, so tests use ${range}. A firewall must let all of these through.`);
  }

  const assignments = assignmentsOf(mesh, host.name).map((assignment) => {
    const { probe, inputs } = assignment.task;
    const own = {
      ...(probe.options.ports && { ports: range }),
      ...inputs,
      ...(probe.options.key && ownKey !== undefined && assignment.to?.agent && { key: ownKey }),
    };
    return {
      ...assignment,
      // A range that only grew is no reason to disturb a task.
      key: chose && probe.options.ports ? `${assignment.key}/${range}` : assignment.key,
      task: { ...assignment.task, inputs: own },
    };
  });
  return {
    mesh,
    host,
    key,
    assignments,
    settings,
    limits: limitsByHost(mesh, host.name, settings),
    webPort: options.webPort ?? host.ports.web ?? webOptions.webPort.default,
    warnings,
    problems: lacking > 0 ? [`${need}, and ${range} lacks ${lacking}. Widen --ports.`] : [],
  };
}

/** The settings that differ from those at the start, and take effect only at the next. */
export function awaitingRestart(started: Plan, now: Plan): string[] {
  const differs = (name: (typeof FIXED)[number]): boolean =>
    JSON.stringify(started.settings[name]) !== JSON.stringify(now.settings[name]);
  return [...FIXED.filter(differs), ...(started.webPort === now.webPort ? [] : ['webPort'])].map(
    flagName,
  );
}

import type { RankingSettings } from '../analysis/rank/settings.js';
import type { Action } from '../alarms/actions/action.js';
import type { Rule } from '../alarms/rules/rule.js';
import type { Probe } from '../probes/probe.js';
import type { Target } from '../units/address.js';
import type { Duration } from '../units/time.js';
import type { LOG_LEVELS } from './file/keys.js';
import type { Link, MaintenanceWindow, Position } from './links.js';

export { assignmentsOf, hostOf, type Assignment } from './assignments.js';
export { loadMesh, parseMesh } from './file/load.js';
export { MeshError, type Mistake } from './file/mistakes.js';
export { loadOf, type Load } from './load.js';

/** Options by their camel-case names, checked but as typed: `resolveOptions` takes them. */
export type Inputs = Readonly<Record<string, unknown>>;

export type Service = 'link' | 'owamp' | 'twamp' | 'stamp' | 'web';

export interface Host {
  name: string;
  /** A name or an IP address, without a port. */
  address: string;
  heavyAddress?: string;
  site?: string;
  country?: string;
  city?: string;
  institution?: string;
  position?: Position;
  agent: boolean;
  /** Only those that the file sets. */
  ports: Partial<Record<Service, number>>;
  /** The port in the address of a host without an agent: where its tests go, failing `ports`. */
  port?: number;
  /** For `serveOptions`: the mesh's `serve`, then this host's own, its ports and the key. */
  serve: Inputs;
}

export type When =
  | { kind: 'continuous' }
  | { kind: 'demand' }
  | { kind: 'every'; interval: Duration }
  | { kind: 'cron'; expression: string; timezone: string }
  | { kind: 'after' | 'with'; task: string }
  | { kind: 'ring'; ring: string };

/** Names of hosts. The test runs on `from`; a probe without a target has no `to`. */
export interface Path {
  from: string;
  to?: string;
}

export interface Task {
  name: string;
  probe: Probe;
  /** With `direction`, `continuous` and the mesh's `key` filled in, and files made absolute. */
  inputs: Inputs;
  when: When;
  paths: Path[];
  /** The port at the far end, in place of the host's own. */
  port?: number;
}

export interface Ring {
  name: string;
  members: string[];
  /** A child's is that of the ring at the top. */
  period: Duration;
  timeout: Duration;
  deviation: Duration;
  partition: 'wait' | 'continue';
  /** The ring inside whose turns this one's rounds run. */
  parent?: string;
  /** With `parent`: the member of both rings whose turn that is. */
  lender?: string;
}

export type LogLevel = (typeof LOG_LEVELS)[number];

export interface LogSettings {
  level: LogLevel;
  components: Record<string, LogLevel>;
}

/** How long each kind of data is kept; Infinity for ever. */
export interface Retention {
  packets: Duration;
  records: Duration;
  rollups: Record<'5m' | '15m' | '1h' | '1d', Duration>;
}

/** A mesh file, loaded and checked. */
export interface Mesh {
  /** Absolute, like every file below. */
  path: string;
  keyFile?: string;
  collectors: Target[];
  hosts: Map<string, Host>;
  tasks: Map<string, Task>;
  rings: Map<string, Ring>;
  /** If absent, every measured pair of hosts is a link. */
  links?: Map<string, Link>;
  maintenance?: MaintenanceWindow[];
  ranking?: RankingSettings;
  actions?: Map<string, Action>;
  alarms?: Rule[];
  log: LogSettings;
  retention: Retention;
  /** The URL of a Prometheus remote-write receiver. */
  remoteWrite?: string;
  /** What all agents' servers share. An agent uses its `Host.serve`, which includes it. */
  serve: Inputs;
  /** What the file may say but probably does not mean, each with its line. */
  warnings?: string[];
}

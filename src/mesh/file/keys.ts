import { quote, usageError } from '../../errors.js';
import { choice, duration, flag, integer, list, text } from '../../options/kinds.js';
import type { OptionKind, OptionTable } from '../../options/table.js';
import type { Probe } from '../../probes/probe.js';
import { serveOptions } from '../../server/options.js';
import { parseTarget, type Target } from '../../units/address.js';
import { days, milliseconds, nanoseconds, seconds, type Duration } from '../../units/time.js';

export const LOG_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'] as const;

/** Those of the agent and of the collector. */
export const LOG_COMPONENTS = [
  'agent',
  'alarms',
  'archive',
  'collector',
  'delivery',
  'export',
  'names',
  'ring',
  'scheduler',
  'server',
  'web',
];

const name = text('NAME');
const names = list(name);
/** Stands for keys or lists that their own reader takes apart. */
const nested = text('…');
const port = integer({ min: 1, max: 65_535 }, 'PORT');
const level = choice(LOG_LEVELS);
const period = duration({ min: milliseconds(100), max: days(366) });

export const target: OptionKind<Target, string> = {
  placeholder: 'HOST',
  parse: (input) => parseTarget(text('HOST').parse(input)),
};

export const url: OptionKind<string, string> = {
  placeholder: 'URL',
  parse(input) {
    const typed = text('URL').parse(input).trim();
    if (URL.canParse(typed) && /^https?:\/\//i.test(typed)) return typed;
    // Not quoted, since it may hold a password.
    throw usageError('Expected a URL that starts with http:// or https://.');
  },
};

const timezone: OptionKind<string, string> = {
  placeholder: 'ZONE',
  parse(input) {
    const timeZone = name.parse(input).trim();
    if (timeZone === 'UTC') return timeZone;
    try {
      return new Intl.DateTimeFormat('en', { timeZone }).resolvedOptions().timeZone;
    } catch {
      throw usageError(`${quote(timeZone)} is not a time zone such as UTC or Europe/Berlin.`);
    }
  },
};

const lifetime: OptionKind<Duration, string> = {
  placeholder: 'T|forever',
  parse: (input) =>
    /^\s*forever\s*$/i.test(input)
      ? nanoseconds(Infinity)
      : duration({ min: seconds(0), max: days(36_500) }).parse(input),
};

export const meshKeys = {
  $schema: { kind: text('URL'), help: 'where an editor finds the JSON Schema' },
  key: { kind: text('FILE'), help: 'the key from keygen, relative to this file' },
  collector: { kind: list(text('HOST')), help: 'where records are delivered: one, or several' },
  hosts: { kind: nested, help: 'hosts by name' },
  groups: { kind: nested, help: 'lists of hosts, or of other groups, by name' },
  tasks: { kind: nested, help: 'tasks by name' },
  rings: { kind: nested, help: 'token rings by name' },
  links: { kind: nested, help: 'links by name (default: every measured pair of hosts)' },
  maintenance: { kind: nested, help: 'maintenance windows by name' },
  ranking: { kind: nested, help: 'the limits of excellent, fair, poor and bad' },
  alarms: { kind: nested, help: 'rules that raise alarms, by name' },
  actions: { kind: nested, help: 'what alarms can set off, by name' },
  log: { kind: nested, help: 'a log level, or levels by component' },
  retention: { kind: nested, help: 'how long the archive keeps each kind of data' },
  remoteWrite: { kind: url, help: 'a Prometheus remote-write receiver' },
  serve: { kind: nested, help: "options of every agent's server" },
} satisfies OptionTable;

export const hostKeys = {
  address: { kind: target, help: 'a name or an IP address, with or without a port' },
  heavyAddress: { kind: target, help: 'a second address, for heavy tests' },
  site: { kind: text('TEXT'), help: 'where the host stands' },
  country: { kind: text('TEXT'), help: 'for the link status document' },
  city: { kind: text('TEXT'), help: 'for the link status document' },
  institution: { kind: text('TEXT'), help: 'for the link status document' },
  position: { kind: nested, help: 'latitude and longitude, in degrees' },
  agent: { kind: flag(), default: true, help: 'false for a host that is only measured to' },
  ports: { kind: nested, help: 'where the host listens, if not on the usual ports' },
  serve: { kind: nested, help: "options of this agent's server" },
} satisfies OptionTable;

export const portKeys = {
  link: { kind: port, help: 'the peer link' },
  owamp: { kind: port, help: 'OWAMP' },
  twamp: { kind: port, help: 'TWAMP' },
  stamp: { kind: port, help: 'STAMP and TWAMP Light' },
  web: { kind: port, help: 'the dashboard, /metrics and /healthz' },
} satisfies OptionTable;

/** The key is the mesh's. */
export const serveKeys: OptionTable = Object.fromEntries(
  Object.entries(serveOptions).filter(([option]) => option !== 'key'),
);

export const taskKeys = {
  test: { kind: name, help: 'the type of test' },
  from: { kind: names, help: 'hosts or groups that run the test (default: every agent)' },
  every: { kind: period, help: 'run at this interval' },
  cron: { kind: text('EXPRESSION'), help: 'run at these times' },
  timezone: { kind: timezone, default: 'UTC', help: 'the zone of the cron expression' },
  after: { kind: name, help: 'run when this task has ended' },
  with: { kind: name, help: 'run beside this task' },
  ring: { kind: name, help: "run in the host's turn of this ring" },
  onDemand: { kind: flag(), help: 'run only as the follow-up of an alarm, or when `run` names it' },
} satisfies OptionTable;

/** For tasks whose probe has a far end. */
export const pathKeys = {
  to: { kind: names, help: 'hosts or groups at the far end (default: every agent)' },
  between: { kind: names, help: 'a full mesh of these hosts or groups' },
  star: { kind: names, help: 'hubs, measured to and from each host of `to`' },
  pairs: { kind: nested, help: 'single paths, each as [from, to]' },
  port: { kind: port, help: "the port at the far end, in place of the host's own" },
} satisfies OptionTable;

export const ringKeys = {
  members: { kind: names, help: 'hosts or groups, in the order of their turns' },
  period: { kind: period, help: 'time from the start of one round to the next' },
  timeout: { kind: period, default: '30s', help: 'a token that is silent this long is lost' },
  deviation: {
    kind: duration({ min: seconds(0), max: days(366) }),
    default: '10s',
    help: 'how late a turn may start',
  },
  partition: {
    kind: choice(['wait', 'continue']),
    default: 'wait',
    help: 'what a minority of the members does',
  },
  parent: { kind: name, help: 'run each round inside a turn of this ring, instead of by period' },
  via: { kind: name, help: 'the member of both rings that lends its turn, if there are several' },
} satisfies OptionTable;

export const logKeys = {
  level: { kind: level, default: 'info', help: 'the least level that is logged' },
  components: { kind: nested, help: 'levels by the name of a component' },
} satisfies OptionTable;

export const retentionKeys = {
  packets: { kind: lifetime, default: '7d', help: 'raw packets; 0 stores none' },
  records: { kind: lifetime, default: '30d', help: 'records' },
  '5m': { kind: lifetime, default: '90d', help: 'rollups of 5 minutes' },
  '15m': { kind: lifetime, default: '180d', help: 'rollups of 15 minutes' },
  '1h': { kind: lifetime, default: '730d', help: 'rollups of an hour' },
  '1d': { kind: lifetime, default: 'forever', help: 'rollups of a day' },
} satisfies OptionTable;

/** Every key that a task of this probe takes. Without a far end, it has none of `pathKeys`. */
export function keysOf({
  options,
  target,
}: Probe): typeof taskKeys & typeof pathKeys & OptionTable {
  return { ...options, ...taskKeys, ...((target ? pathKeys : {}) as typeof pathKeys) };
}

export function hasFarEnd({ target }: Probe): boolean {
  return target !== undefined;
}

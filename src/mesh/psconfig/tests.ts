import { quote, usageError } from '../../errors.js';
import type { Item } from '../file/tree.js';
import type { Template } from './template.js';

type Keys = Record<string, unknown>;
type Mapping = Record<string, (value: string) => Keys>;

/** ISO 8601 without years and months, whose length varies: `PT1H30M` is `1h30m`. */
export function durationOf(iso: string): string {
  const match = /^P(\d+W)?(\d+D)?(?:T(\d+H)?(\d+M)?([\d.]+S)?)?$/i.exec(iso);
  const text = match?.slice(1).join('').toLowerCase();
  if (!text) throw usageError(`${quote(iso)} is not a duration of fixed length`);
  return text;
}

const numeric = (value: string): string | number =>
  /^\d{1,15}$/.test(value) ? Number(value) : value;
const as = (key: string) => (value: string) => ({ [key]: numeric(value) });
const asTime = (key: string) => (value: string) => ({ [key]: durationOf(value) });

const ROUTE: Mapping = {
  'ip-version': (version) => ({ [`ipv${version}`]: true }),
  'ip-tos': (tos) => ({ dscp: Math.floor(Number(tos) / 4) }),
};

const LATENCY: Mapping = {
  'packet-interval': (value) => ({ interval: `${value}s` }),
  'packet-timeout': (value) => ({ timeout: `${value}s` }),
  'packet-padding': (value) => ({ payload: 14 + Number(value) }),
  'ctrl-port': as('port'),
};

const THROUGHPUT: Mapping = {
  duration: asTime('duration'),
  omit: asTime('omit'),
  bandwidth: as('rate'),
  reverse: (value) => (value.toLowerCase() === 'true' ? { direction: 'from' } : {}),
};

const TESTS = new Map<string, [Keys, Mapping]>([
  ['latencybg', [{ test: 'delay' }, LATENCY]],
  ['latency', [{ test: 'delay' }, { ...LATENCY, 'packet-count': as('count') }]],
  [
    'throughput',
    [
      { test: 'tcp' },
      {
        ...THROUGHPUT,
        parallel: as('streams'),
        'window-size': as('buffer'),
        congestion: as('congestion'),
      },
    ],
  ],
  ['throughput udp', [{ test: 'udp' }, { ...THROUGHPUT, 'buffer-length': as('payload') }]],
  [
    'rtt',
    [
      { test: 'rtt', protocol: 'icmp' },
      {
        protocol: as('protocol'),
        count: as('count'),
        interval: asTime('interval'),
        timeout: asTime('timeout'),
        length: as('payload'),
      },
    ],
  ],
  [
    'trace',
    [
      { test: 'trace' },
      {
        hops: as('max-hops'),
        queries: as('count'),
        wait: asTime('timeout'),
        'dest-port': as('port'),
      },
    ],
  ],
]);

/** A test's keys, and whether its source is the second address of a pair. */
export function convertTest(template: Template, test: Item): { keys: Keys; reversed: boolean } {
  const type = template.text(test, 'type')?.toLowerCase() ?? '';
  const spec = template.get(test, 'spec');
  const [fixed, mapping] = TESTS.get(template.isTrue(spec, 'udp') ? `${type} udp` : type) ?? [];
  if (!fixed) {
    template.omit(test, 'pathgauge has no such test; a "command" task can run a program for it');
    throw usageError(`its test has the type ${quote(type)}`);
  }
  const [source, dest] = ['source', 'dest'].map((key) => {
    const end = template.text(spec, key);
    return end && (/^\{%\s*address\[([01])\]\s*%\}$/i.exec(end)?.[1] ?? 'other');
  });
  if (!dest || [source, dest].includes('other') || source === dest) {
    throw usageError("its test's source and dest are not the two addresses of a pair");
  }
  const keys = { ...fixed };
  for (const [name, convert] of Object.entries({ ...mapping, ...ROUTE })) {
    const item = template.get(spec, name);
    if (!item) continue;
    if (item.text === undefined || item.text.includes('{%'))
      template.omit(item, 'it is not a plain value');
    else Object.assign(keys, convert(item.text.trim()));
  }
  const count = type === 'latencybg' ? template.text(spec, 'packet-count') : undefined;
  if (count !== undefined) {
    const interval = Number(template.text(spec, 'packet-interval') ?? 0.1);
    keys.report = `${Number((Number(count) * interval).toFixed(3))}s`;
  }
  return { keys, reversed: dest === '0' };
}

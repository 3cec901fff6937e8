import { duration, flag, integer } from '../../options/kinds.js';
import type { OptionTable } from '../../options/table.js';
import { hours, milliseconds, minutes } from '../../units/time.js';
import { routeOptions } from '../options.js';
import type { Probe } from '../probe.js';

export const traceOptions = {
  count: {
    kind: integer({ min: 1, max: 100 }),
    short: 'c',
    default: 3,
    help: 'probes to each hop',
  },
  interval: {
    kind: duration({ min: milliseconds(1), max: minutes(1) }),
    short: 'i',
    default: '1s',
    help: 'least time between probes to one hop; Linux answers one a second',
  },
  timeout: {
    kind: duration({ min: milliseconds(10), max: minutes(1) }),
    default: '2s',
    help: 'wait this long for an answer',
  },
  maxHops: { kind: integer({ min: 1, max: 255 }), default: 30, help: 'the highest TTL' },
  maxSilent: {
    kind: integer({ min: 1, max: 255 }),
    default: 5,
    help: 'give up after this many silent hops in a row',
  },
  maxTime: {
    kind: duration({ min: milliseconds(100), max: hours(24) }),
    default: '3m',
    help: 'end with what is known after this long',
  },
  mtu: { kind: flag(), default: true, help: 'do not look for the path MTU' },
  sourcePort: {
    kind: integer({ min: 1, max: 65_535 }, 'PORT'),
    help: 'choose another flow (default: always the same for a destination)',
  },
  ...routeOptions,
} satisfies OptionTable;

export const traceProbe: Probe<typeof traceOptions> = {
  name: 'trace',
  summary: 'list the hops to a host, and find the path MTU',
  target: { name: 'HOST', help: 'any host; probes go to UDP port 33434 unless a port is given' },
  options: traceOptions,
  async load() {
    const [{ runTrace }, { reportTrace }] = await Promise.all([
      import('./run.js'),
      import('./report.js'),
    ]);
    return { run: runTrace, report: reportTrace };
  },
};

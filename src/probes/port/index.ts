import { duration } from '../../options/kinds.js';
import type { OptionTable } from '../../options/table.js';
import { milliseconds, minutes } from '../../units/time.js';
import { routeOptions } from '../options.js';
import type { Probe } from '../probe.js';

export const portOptions = {
  timeout: {
    kind: duration({ min: milliseconds(10), max: minutes(2) }),
    default: '5s',
    help: 'a port that is silent for this long is filtered',
  },
  ...routeOptions,
} satisfies OptionTable;

export const portProbe: Probe<typeof portOptions> = {
  name: 'port',
  summary: 'time a TCP connect, or tell why it fails',
  target: { name: 'HOST:PORT', help: 'any TCP service' },
  options: portOptions,
  async load() {
    const [{ runPort }, { reportPort }] = await Promise.all([
      import('./run.js'),
      import('./report.js'),
    ]);
    return { run: runPort, report: reportPort };
  },
};

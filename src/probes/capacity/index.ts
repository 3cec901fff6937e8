import { size } from '../../options/kinds.js';
import type { OptionTable, OptionValues } from '../../options/table.js';
import { heavyOptions } from '../heavy.js';
import { routeOptions, socketOptions } from '../options.js';
import type { Probe } from '../probe.js';
import { LIMITS } from './limits.js';

export const capacityOptions = {
  payload: {
    kind: size({ min: LIMITS.leastPayload, max: LIMITS.mostPayload }),
    default: 1372,
    help: 'UDP payload of a test packet; the default fits most tunnels',
  },
  ...heavyOptions,
  ...routeOptions,
  ports: socketOptions.ports,
} satisfies OptionTable;

export type CapacityValues = OptionValues<typeof capacityOptions>;

export const capacityProbe: Probe<typeof capacityOptions> = {
  name: 'capacity',
  summary: 'estimate bottleneck capacity and available bandwidth from packet trains',
  target: { name: 'HOST', help: 'a host that runs `pathgauge serve`' },
  options: capacityOptions,
  heavy: true,
  async load() {
    const [{ runCapacity }, { reportCapacity }] = await Promise.all([
      import('./run.js'),
      import('./report.js'),
    ]);
    return { run: runCapacity, report: reportCapacity };
  },
};

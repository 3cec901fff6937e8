import { choice, size } from '../../options/kinds.js';
import type { OptionTable } from '../../options/table.js';
import { OWAMP_MODES } from '../../protocols/owamp/modes.js';
import { MAX_PAYLOAD, OPEN_PACKET } from '../../protocols/owamp/test-packet.js';
import { routeOptions, scheduleOptions, securityOptions, socketOptions } from '../options.js';
import type { Probe } from '../probe.js';
import { saveOptions } from '../save-options.js';

export const delayOptions = {
  direction: {
    kind: choice(['to', 'from', 'both']),
    default: 'both',
    help: 'measure to the host, from it, or both at once',
  },
  ...scheduleOptions,
  payload: {
    kind: size({ min: OPEN_PACKET.headBytes, max: MAX_PAYLOAD }),
    help: 'UDP payload of a test packet (default: the smallest, 14 bytes, or 48 in a secured mode)',
  },
  ...securityOptions,
  mode: { ...securityOptions.mode, kind: choice(OWAMP_MODES) },
  ...routeOptions,
  ...socketOptions,
  ...saveOptions,
} satisfies OptionTable;

export const delayProbe: Probe<typeof delayOptions> = {
  name: 'delay',
  summary: 'measure one-way delay, loss and reordering, by OWAMP',
  target: {
    name: 'HOST',
    help: "a host that runs `pathgauge serve` or owampd; without one, this machine's own floor",
    optional: true,
  },
  options: delayOptions,
  async load() {
    const [{ runDelay }, { reportDelay }] = await Promise.all([
      import('./run.js'),
      import('./report.js'),
    ]);
    return { run: runDelay, report: reportDelay };
  },
};

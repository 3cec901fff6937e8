import { duration, port, text } from '../options/kinds.js';
import type { OptionTable, OptionValues } from '../options/table.js';
import { days, seconds } from '../units/time.js';

export const demoOptions = {
  data: { kind: text('DIR'), help: 'keep the results in this new folder (default: remove them)' },
  duration: {
    kind: duration({ min: seconds(1), max: days(7) }),
    default: '1h',
    help: 'stop after this time',
  },
  webPort: { kind: port(), help: 'TCP port of the dashboard (default: 8620 if it is free)' },
} satisfies OptionTable;

export type DemoSettings = OptionValues<typeof demoOptions>;

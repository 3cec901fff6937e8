import { address, duration, port } from '../../options/kinds.js';
import type { OptionTable, OptionValues } from '../../options/table.js';
import { days, seconds } from '../../units/time.js';
import { webOptions } from '../../web/options.js';
import { dataOptions } from '../data-folder.js';

/** An idle agent calls every 10 s. */
const silence = duration({ min: seconds(15), max: days(100) });

export const collectorOptions = {
  ...dataOptions,
  bind: { kind: address(), help: 'take deliveries on this address only (default: all)' },
  port: { kind: port(), help: "TCP port for deliveries (default: the mesh file's, or 8611)" },
  quietAfter: { kind: silence, default: '2m', help: 'report an agent that is silent this long' },
  cronQuietAfter: { kind: silence, default: '2h', help: 'the same for a host that uses `run`' },
  ...webOptions,
  webPort: {
    kind: port(),
    help: 'TCP port for HTTP (default: 8620, or 8621 beside an agent)',
  },
} satisfies OptionTable;

export type CollectorSettings = OptionValues<typeof collectorOptions>;

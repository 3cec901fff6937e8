import { address, flag, port } from '../options/kinds.js';
import type { OptionTable } from '../options/table.js';

export const webOptions = {
  web: { kind: flag(), default: true, help: 'do not serve /metrics and /healthz' },
  webBind: {
    kind: address(),
    default: '127.0.0.1',
    help: 'serve HTTP on this address, to anyone who reaches it',
  },
  webPort: { kind: port(), default: 8620, help: 'TCP port for /metrics and /healthz' },
} satisfies OptionTable;

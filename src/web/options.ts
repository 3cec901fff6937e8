import { address, flag, list, port, text } from '../options/kinds.js';
import type { OptionTable, OptionValues } from '../options/table.js';

export const listenOptions = {
  webBind: {
    kind: address(),
    default: '127.0.0.1',
    help: 'serve HTTP on this address, to anyone who reaches it',
  },
  webPort: { kind: port(), default: 8620, help: 'TCP port for HTTP' },
  webToken: { kind: text('FILE'), help: 'show data only to those who know the token in this file' },
  webHost: {
    kind: list(text('NAME')),
    help: "answer under this host name too, such as a reverse proxy's",
  },
} satisfies OptionTable;

export const webOptions = {
  web: { kind: flag(), default: true, help: 'do not serve the dashboard, /metrics and /healthz' },
  ...listenOptions,
} satisfies OptionTable;

/** The options as `startWeb` takes them. */
export function accessOf(options: Omit<OptionValues<typeof listenOptions>, 'webPort'>) {
  return { bind: options.webBind, tokenFile: options.webToken, hosts: options.webHost };
}

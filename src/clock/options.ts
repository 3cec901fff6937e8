import { quote, usageError } from '../errors.js';
import { text } from '../options/kinds.js';
import type { OptionInputs, OptionKind, OptionTable } from '../options/table.js';
import { parseTarget, type Target } from '../units/address.js';

const ntpServer: OptionKind<Target, string> = {
  placeholder: 'HOST',
  parse(input) {
    const target = parseTarget(text('HOST').parse(input));
    if (target.host.includes(':')) {
      throw usageError(`${quote(input)} is IPv6, and NTP servers are asked over IPv4 only.`);
    }
    return target;
  },
};

export const clockOptions = {
  ntp: { kind: ntpServer, help: 'ask this NTP server (HOST or HOST:PORT) for a second opinion' },
} satisfies OptionTable;

export type ClockOptions = OptionInputs<typeof clockOptions> & { signal?: AbortSignal };

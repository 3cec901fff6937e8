import { quote, usageError } from '../errors.js';
import { readPassphrases } from '../net/passphrases.js';
import type { Route } from '../net/resolve.js';
import {
  address,
  choice,
  dscp,
  duration,
  flag,
  integer,
  portRange,
  text,
} from '../options/kinds.js';
import type { OptionTable, OptionValues } from '../options/table.js';
import { MODES, OPEN_CREDENTIALS, type Credentials } from '../protocols/owamp/modes.js';
import type { Pattern } from '../schedule/plan.js';
import { isAddress } from '../units/address.js';
import { days, microseconds, milliseconds, minutes, nanoseconds, seconds } from '../units/time.js';

/** What every probe takes. */
export const routeOptions = {
  ipv4: { kind: flag(), short: '4', help: 'use IPv4 only' },
  ipv6: { kind: flag(), short: '6', help: 'use IPv6 only' },
  source: { kind: address(), help: 'send from this local address' },
  interface: { kind: text('NAME'), help: 'send through this interface' },
  dscp: { kind: dscp(), default: 0, help: 'mark test packets: 0 to 63, or a name such as ef' },
  controlTimeout: {
    kind: duration({ min: milliseconds(100), max: minutes(10) }),
    default: '10s',
    help: 'give up on a peer that does not answer for this long',
  },
} satisfies OptionTable;

/** For both ends of a test whose packets are stamped. */
export const socketOptions = {
  ports: { kind: portRange(), default: '8760-9960', help: 'local UDP ports for test traffic' },
  timestamps: {
    kind: choice(['kernel', 'hardware']),
    default: 'kernel',
    help: 'where packets are stamped; hardware is refused on a device without it',
  },
} satisfies OptionTable;

/** For probes whose protocol has secured modes. */
export const securityOptions = {
  mode: {
    kind: choice(MODES),
    help: 'how the test is secured (default: open, or encrypted with --passphrases)',
  },
  user: {
    kind: text('ID'),
    help: 'identity in a secured mode (default: the only one in the file)',
  },
  passphrases: { kind: text('FILE'), help: "passphrase file, as perfSONAR's pfstore writes it" },
} satisfies OptionTable;

/** Reads the passphrase. There is one mode, so that nobody on the path can force a weaker one. */
export function credentialsOf(values: OptionValues<typeof securityOptions>): Credentials {
  const { passphrases: file } = values;
  const mode = values.mode ?? ((file ?? values.user) === undefined ? 'open' : 'encrypted');
  if (mode === 'open') {
    if ((file ?? values.user) === undefined) return OPEN_CREDENTIALS;
    throw usageError('--mode open uses neither --user nor --passphrases.');
  }
  if (file === undefined) {
    throw usageError(`${values.mode ? `--mode ${mode}` : '--user'} needs --passphrases.`);
  }
  const passphrases = readPassphrases(file);
  if (values.user === undefined && passphrases.size > 1) {
    throw usageError(`${quote(file)} names ${passphrases.size} users. Choose one with --user.`);
  }
  const [only = ''] = passphrases.keys();
  const user = values.user ?? only;
  const passphrase = passphrases.get(user);
  if (!passphrase) throw usageError(`${quote(file)} has no passphrase for ${quote(user)}.`);
  return { modes: [mode], user, passphrase };
}

export const MAX_COUNT = 10_000_000;

/** For probes that send single packets on a schedule. */
export const scheduleOptions = {
  schedule: {
    kind: choice(['poisson', 'periodic', 'hades']),
    default: 'poisson',
    help: 'when packets are sent',
  },
  count: {
    kind: integer({ min: 1, max: MAX_COUNT }),
    short: 'c',
    help: 'packets in each direction (default: 100, or one group for hades)',
  },
  interval: {
    kind: duration({ min: microseconds(1), max: days(1) }),
    short: 'i',
    help: 'mean time between packets, or between groups (default: 100ms, or 30s for hades)',
  },
  groupSize: { kind: integer({ min: 1, max: 1024 }), default: 9, help: 'packets in a hades group' },
  groupGap: {
    kind: duration({ min: nanoseconds(0), max: minutes(1) }),
    default: '5ms',
    help: 'time between the packets of a hades group',
  },
  timeout: {
    kind: duration({ min: milliseconds(10), max: minutes(10) }),
    default: '2s',
    help: 'a packet that takes longer is lost',
  },
  pacing: {
    kind: choice(['precise', 'relaxed']),
    help: 'precise spins before each packet (default: precise, or relaxed if continuous)',
  },
  continuous: { kind: flag(), help: 'run until interrupted, without gaps' },
  report: {
    kind: duration({ min: seconds(1), max: days(1) }),
    help: 'time that each record of a continuous test covers (default: 1m)',
  },
} satisfies OptionTable;

/** Checks the options against each other and against a host given by its address. */
export function routeOf(values: Partial<OptionValues<typeof routeOptions>>, host?: string): Route {
  const wishes = new Map<4 | 6, string>();
  for (const literal of [host, values.source]) {
    if (literal !== undefined && isAddress(literal))
      wishes.set(literal.includes(':') ? 6 : 4, literal);
  }
  if (values.ipv4) wishes.set(4, '-4');
  if (values.ipv6) wishes.set(6, '-6');
  if (wishes.size > 1) {
    throw usageError(`${[...wishes.values()].join(' and ')} ask for different IP versions.`);
  }
  return { family: [...wishes.keys()][0], source: values.source, interface: values.interface };
}

export function patternOf(values: OptionValues<typeof scheduleOptions>): Pattern {
  const { schedule: kind, interval, groupSize, groupGap } = values;
  return kind === 'hades'
    ? { kind, interval: interval ?? seconds(30), groupSize, groupGap }
    : { kind, interval: interval ?? milliseconds(100) };
}

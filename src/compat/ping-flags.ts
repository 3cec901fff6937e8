import { isUsageError, usageError } from '../errors.js';
import { text, type PortRange } from '../options/kinds.js';
import { MAX_COUNT } from '../probes/options.js';
import type { Mode } from '../protocols/owamp/modes.js';
import type { Slot } from '../schedule/slots.js';
import { days, milliseconds, minutes, seconds, type Duration } from '../units/time.js';
import type { ParsedWords } from './getopt.js';
import {
  modeLetters,
  parseCodePoint,
  parseModes,
  parsePorts,
  parseSeconds,
  parseSlots,
  parseWhole,
} from './ping-values.js';

const MOST_PADDING = 65_000;

/** The flags of owping or twping, other than those for output, as `getopt` takes them. */
export const pingSpec = (twoWay: boolean): string =>
  `h46A:B:k:S:u:c:D:E:F:i:L:P:s:z:${twoWay ? 'Z' : 'ftT:'}`;

export interface PingFlags {
  count: number;
  slots: Slot[];
  dscp: number;
  timeout: Duration;
  ports: PortRange;
  padding: number | undefined;
  startDelay: Duration;
  endDelay: Duration | undefined;
  to: boolean;
  from: boolean;
  toFile: string | undefined;
  /** Also the file of a two-way session. */
  fromFile: string | undefined;
  /** By preference. */
  modes: Mode[];
  user: string | undefined;
  passphraseFile: string | undefined;
  source: string | undefined;
  interface: string | undefined;
  family: 4 | 6 | undefined;
  zeroAddresses: boolean;
}

/** 0 asks for the default, and pScheduler passes it. */
function parseTimeout(typed: string): Duration {
  const timeout = parseSeconds(typed, minutes(10));
  if (timeout > 0 && timeout < milliseconds(10)) throw usageError('The least timeout is 0.01 s.');
  return timeout > 0 ? timeout : seconds(2);
}

export function readPingFlags(flags: ParsedWords['flags'], twoWay: boolean): PingFlags {
  const has = (letter: string): boolean => flags.some(([given]) => given === letter);
  /** Every value is checked, and the last one holds. */
  function read<Value>(letter: string, parse: (typed: string) => Value): Value | undefined {
    const values = flags.filter(([given]) => given === letter).map(([, typed]) => typed);
    try {
      if (values.length > 1 && 'BD'.includes(letter)) throw usageError('Give it only once.');
      return values.map((typed) => parse(typed)).at(-1);
    } catch (error) {
      throw isUsageError(error) ? usageError(`-${letter}: ${error.message}`) : error;
    }
  }
  const word = (typed: string): string => text('').parse(typed);

  if (has('4') && has('6')) throw usageError('-4 and -6 flags cannot be set together');
  const user = read('u', word);
  const modes =
    read('A', (typed) => parseModes(typed, twoWay)) ??
    parseModes(user === undefined ? 'O' : modeLetters(twoWay), twoWay);
  if (user === undefined && has('k')) throw usageError('-k needs -u, to pick a passphrase.');
  if (user === undefined && !modes.includes('open')) throw usageError('-A: These modes need -u.');
  const [to, from] = [has('t') || has('T'), has('f') || has('F')];
  return {
    count: read('c', (typed) => parseWhole(typed, 1, MAX_COUNT)) ?? 100,
    slots: read('i', parseSlots) ?? parseSlots('0.1'),
    dscp: read('D', parseCodePoint) ?? 0,
    timeout: read('L', parseTimeout) ?? parseTimeout('0'),
    ports: read('P', parsePorts) ?? parsePorts('8760-9960'),
    padding: read('s', (typed) => parseWhole(typed, 0, MOST_PADDING)),
    startDelay: read('z', (typed) => parseSeconds(typed, days(1))) ?? seconds(0),
    endDelay: read('E', (typed) => parseSeconds(typed, minutes(10))),
    to: to || !from,
    from: from || !to,
    toFile: read('T', word),
    fromFile: read('F', word),
    modes: user === undefined ? ['open'] : modes,
    user,
    passphraseFile: read('k', word),
    source: read('S', word),
    interface: read('B', word),
    family: has('4') ? 4 : has('6') ? 6 : undefined,
    zeroAddresses: has('Z'),
  };
}

import { quote, usageError } from '../errors.js';
import { normalizeAddress } from '../units/address.js';
import { parseDscp } from '../units/dscp.js';
import { formatDuration, parseDuration } from '../units/duration.js';
import { parseNetwork } from '../units/network.js';
import { NUMBER } from '../units/number.js';
import { formatRate, parseRate } from '../units/rate.js';
import { formatSize, parseSize } from '../units/size.js';
import type { Duration } from '../units/time.js';
import type { OptionKind } from './table.js';

const LONGEST_TEXT = 4096;
const LONGEST_LIST = 1024;

/** Both ends are allowed. */
export interface Bounds<Value extends number = number> {
  min: Value;
  max: Value;
}

export interface PortRange {
  first: number;
  last: number;
}

/** Files and untyped callers can give anything, whatever a kind's `Input` says. */
function asText(input: unknown, expected: string): string {
  if (typeof input === 'number') return String(input);
  if (typeof input !== 'string') {
    const found = Array.isArray(input) ? 'a list' : `a value of type ${typeof input}`;
    throw usageError(`Expected ${expected}, not ${found}.`);
  }
  if (input.length > LONGEST_TEXT) {
    throw usageError(`${quote(input)} is longer than ${LONGEST_TEXT} characters.`);
  }
  return input;
}

function bounded<Value extends number, Input>(
  placeholder: string,
  expected: string,
  { min, max }: Bounds<Value>,
  read: (typed: string) => Value,
  show: (value: number) => string = String,
): OptionKind<Value, Input> {
  return {
    placeholder,
    parse(input) {
      const typed = asText(input, expected);
      const value = read(typed);
      if (value < min) throw usageError(`${quote(typed)} is below the minimum of ${show(min)}.`);
      if (value > max) throw usageError(`${quote(typed)} is above the maximum of ${show(max)}.`);
      return value;
    },
  };
}

function readNumber(typed: string): number {
  const value = Number(typed);
  if (
    new RegExp(String.raw`^[+-]?${NUMBER}(e[+-]?\d+)?$`, 'i').test(typed.trim()) &&
    Number.isFinite(value)
  ) {
    return value;
  }
  const hint = typed.includes(',') ? ' Write it without a comma.' : '';
  throw usageError(`${quote(typed)} is not a number.${hint}`);
}

function readInteger(typed: string): number {
  const value = readNumber(typed);
  if (!Number.isInteger(value)) throw usageError(`${quote(typed)} is not a whole number.`);
  return value;
}

/** A switch. With `default: true`, its flag is `--no-NAME`. */
export function flag(): OptionKind<boolean, boolean> {
  return {
    placeholder: null,
    parse(input: unknown) {
      if (typeof input !== 'boolean') throw usageError('Expected true or false.');
      return input;
    },
  };
}

export function text(placeholder: string): OptionKind<string, string> {
  return {
    placeholder,
    parse(input) {
      const typed = asText(input, 'text');
      if (typed === '') throw usageError('The value is empty.');
      if (typed.includes('\0')) throw usageError(`${quote(typed)} holds a NUL character.`);
      return typed;
    },
  };
}

export function integer(bounds: Bounds, placeholder = 'N'): OptionKind<number> {
  return bounded(placeholder, 'a whole number', bounds, readInteger);
}

export function decimal(bounds: Bounds, placeholder = 'X'): OptionKind<number> {
  return bounded(placeholder, 'a number', bounds, readNumber);
}

export function duration(bounds: Bounds<Duration>): OptionKind<Duration, string> {
  return bounded('T', 'a duration such as "10ms"', bounds, parseDuration, formatDuration);
}

/** Bits per second. */
export function rate(bounds: Bounds): OptionKind<number> {
  return bounded('RATE', 'a rate such as "200M"', bounds, parseRate, formatRate);
}

export function size(bounds: Bounds): OptionKind<number> {
  return bounded('BYTES', 'a size in bytes', bounds, parseSize, formatSize);
}

export function choice<const Word extends string>(
  choices: readonly Word[],
  placeholder = 'WORD',
): OptionKind<NoInfer<Word>, NoInfer<Word>> {
  const expected = `one of ${choices.join(', ')}`;
  return {
    placeholder,
    choices,
    parse(input) {
      const typed = asText(input, expected);
      const word = choices.find((known) => known.toLowerCase() === typed.trim().toLowerCase());
      if (word === undefined) throw usageError(`${quote(typed)} is not ${expected}.`);
      return word;
    },
  };
}

/** An IP literal, with or without brackets, in canonical text. */
export function address(): OptionKind<string, string> {
  return {
    placeholder: 'ADDR',
    parse: (input) =>
      normalizeAddress(
        asText(input, 'an IP address')
          .trim()
          .replace(/^\[(.*)\]$/, '$1'),
      ),
  };
}

export function port(): OptionKind<number> {
  return integer({ min: 0, max: 65_535 }, 'PORT');
}

/** `8760-9960`, or one port. A lone 0 leaves the choice to the kernel. */
export function portRange(): OptionKind<PortRange, string | number> {
  return {
    placeholder: 'FIRST-LAST',
    parse(input) {
      const typed = asText(input, 'a range of ports');
      const [, from, to = from] = /^(\d+)(?:\s*-\s*(\d+))?$/.exec(typed.trim()) ?? [];
      if (from === undefined || to === undefined) {
        throw usageError(`${quote(typed)} is not a range of ports such as 8760-9960.`);
      }
      const [first, last] = [port().parse(from), port().parse(to)];
      if (first > last) throw usageError(`${quote(typed)} runs backwards. Write ${last}-${first}.`);
      if (first === 0 && last > 0)
        throw usageError(`${quote(typed)} must start at port 1 or above.`);
      return { first, last };
    },
  };
}

export function dscp(): OptionKind<number> {
  return { placeholder: 'DSCP', parse: (input) => parseDscp(asText(input, 'a DSCP')) };
}

/** A network in canonical CIDR text, as `Networks` takes it. */
export function network(): OptionKind<string, string> {
  return {
    placeholder: 'CIDR',
    parse(input) {
      const parsed = parseNetwork(asText(input, 'a network'));
      return `${parsed.address}/${parsed.prefix}`;
    },
  };
}

/** Any number of values: a repeated flag, or one value or an array in a file or program. */
export function list<Value, Input>(
  kind: OptionKind<Value, Input>,
): OptionKind<NoInfer<Value>[], NoInfer<Input> | readonly NoInfer<Input>[]> {
  return {
    ...kind,
    repeatable: true,
    parse(input) {
      const items = (Array.isArray(input) ? input : [input]) as readonly Input[];
      if (items.length > LONGEST_LIST)
        throw usageError(`At most ${LONGEST_LIST} values are allowed.`);
      return items.map((item) => kind.parse(item));
    },
  };
}

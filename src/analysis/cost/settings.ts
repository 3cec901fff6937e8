import { quote, usageError } from '../../errors.js';
import { duration, list, size, text } from '../../options/kinds.js';
import type { OptionKind, OptionTable } from '../../options/table.js';
import { days, seconds } from '../../units/time.js';
import { historyOption } from '../forecast/settings.js';

export const MOST_SOURCES = 256;

/** `se1.example.org=ams`. */
function alias(): OptionKind<readonly [name: string, host: string], string> {
  return {
    placeholder: 'NAME=HOST',
    parse(input) {
      const typed = text('NAME=HOST').parse(input);
      const [name, host, more] = typed.split('=').map((part) => part.trim());
      if (name && host && more === undefined) return [name, host];
      throw usageError(`${quote(typed)} is not NAME=HOST, as in se1.example.org=ams.`);
    },
  };
}

export const costOptions = {
  size: { kind: size({ min: 0, max: 1e18 }), help: 'how much is to be moved, such as 20GB' },
  alias: { kind: list(alias()), help: 'a storage host, and the measuring host that stands for it' },
  maxAge: {
    kind: duration({ min: seconds(1), max: days(3660) }),
    help: 'older rates are stale, instead of a day or three usual pauses',
  },
  history: historyOption,
} satisfies OptionTable;

export const splitAtCommas = (typed: string): string[] =>
  typed.split(',').map((word) => word.trim());

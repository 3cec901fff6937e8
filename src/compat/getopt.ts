import { quote, usageError } from '../errors.js';

export interface ParsedWords {
  /** In the order given. A flag without a value has the empty text. */
  flags: [letter: string, value: string][];
  operands: string[];
}

/**
 * Splits words as GNU getopt(3) does. In `spec`, `c:` takes a value, and `v::` takes one only if
 * it is attached (`-v10`), which is what node:util's parseArgs cannot express. `--help` is `-h`.
 */
export function getopt(words: readonly string[], spec: string): ParsedWords {
  const colons = new Map(
    [...spec.matchAll(/([^:])(:*)/g)].map(([, letter, marks = '']) => [letter, marks.length]),
  );
  const parsed: ParsedWords = { flags: [], operands: [] };
  const left = [...words];
  for (let word = left.shift(); word !== undefined; word = left.shift()) {
    if (word === '--') parsed.operands.push(...left.splice(0));
    else if (word === '-' || !word.startsWith('-')) parsed.operands.push(word);
    else if (word === '--help' && colons.has('h')) parsed.flags.push(['h', '']);
    else if (word.startsWith('--')) throw usageError(`Unknown option ${quote(word)}.`);
    else {
      for (let at = 1; at < word.length; at++) {
        const letter = word.charAt(at);
        const marks = colons.get(letter);
        if (marks === undefined) throw usageError(`Unknown option ${quote(`-${letter}`)}.`);
        if (marks === 0) {
          parsed.flags.push([letter, '']);
          continue;
        }
        const attached = word.slice(at + 1);
        const value = attached === '' && marks === 1 ? left.shift() : attached;
        if (value === undefined) throw usageError(`-${letter} needs a value.`);
        parsed.flags.push([letter, value]);
        break;
      }
    }
  }
  return parsed;
}

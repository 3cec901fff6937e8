import { usageError } from '../errors.js';
import { choice, flag } from '../options/kinds.js';
import type { OptionTable, OptionValues } from '../options/table.js';
import type { Format } from '../outputs/format.js';
import { formatNames, formats } from '../outputs/index.js';

/** For every command that prints records. */
export const outputOptions = {
  json: { kind: flag(), help: 'print one JSON object per line; short for --format json' },
  format: { kind: choice(formatNames, 'FORMAT'), help: 'how to print results, if not as text' },
} satisfies OptionTable;

export function loadFormat({ json, format }: OptionValues<typeof outputOptions>): Promise<Format> {
  if (json && format !== undefined && format !== 'json') {
    throw usageError(`--json and --format ${format} contradict each other. Give one of them.`);
  }
  return formats[json ? 'json' : (format ?? 'text')]();
}

import { flag } from '../options/kinds.js';
import type { OptionTable, OptionValues } from '../options/table.js';
import type { Probe } from '../probes/probe.js';
import type { Command } from './command.js';
import { loadFormat, outputOptions } from './output-options.js';
import { interruptible } from './signals.js';

const printOptions = {
  ...outputOptions,
  packets: { kind: flag(), help: 'print a row for each packet instead of the records' },
} satisfies OptionTable;

export function probeCommand(probe: Probe): Command {
  return {
    name: probe.name,
    summary: probe.summary,
    arguments: probe.target ? [probe.target] : [],
    options: { ...probe.options, ...printOptions },
    run: ([target], values) =>
      interruptible(async (stop) => {
        const { json, format, packets, ...options } = values as OptionValues<OptionTable> &
          OptionValues<typeof printOptions>;
        const output = { format: await loadFormat({ json, format }), packets: packets === true };
        const [runner, { runProbe }] = await Promise.all([probe.load(), import('./run-probe.js')]);
        return runProbe(runner, target, options, output, stop);
      }),
  };
}

import { list, text } from '../../options/kinds.js';
import type { OptionTable } from '../../options/table.js';
import type { Probe } from '../probe.js';

export const hostOptions = {
  interface: { kind: list(text('NAME')), help: 'count only this interface (default: all)' },
} satisfies OptionTable;

export const hostProbe: Probe<typeof hostOptions> = {
  name: 'host',
  summary: "read this host's load, memory and interface counters",
  options: hostOptions,
  async load() {
    const [{ runHost }, { reportHost }] = await Promise.all([
      import('./run.js'),
      import('./report.js'),
    ]);
    return { run: runHost, report: reportHost };
  },
};

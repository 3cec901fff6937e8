import { duration, list, text } from '../../options/kinds.js';
import type { OptionKind, OptionTable } from '../../options/table.js';
import { hours, milliseconds } from '../../units/time.js';
import type { Probe } from '../probe.js';

/** Unlike other text, an argument may be empty. */
const word: OptionKind<string, string> = {
  placeholder: 'WORD',
  parse: (input) => (input === '' ? input : text('WORD').parse(input)),
};

export const commandOptions = {
  program: { kind: text('FILE'), help: 'the program to run: a path, or a name on PATH (required)' },
  args: { kind: list(word), help: 'an argument, passed as it is, without a shell' },
  timeout: {
    kind: duration({ min: milliseconds(10), max: hours(1) }),
    default: '30s',
    help: 'then kill the program and its process group',
  },
} satisfies OptionTable;

/** It has no responder and no method on the peer link: nothing from the network may start it. */
export const commandProbe: Probe<typeof commandOptions> = {
  name: 'command',
  summary: 'run a program, and record the figures that it prints as JSON',
  options: commandOptions,
  async load() {
    const [{ runCommand }, { reportCommand }] = await Promise.all([
      import('./run.js'),
      import('./report.js'),
    ]);
    return { run: runCommand, report: reportCommand };
  },
};

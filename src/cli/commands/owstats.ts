import { GaugeError, usageError } from '../../errors.js';
import { exitStatus, type Command } from '../command.js';
import { print, tell } from '../terminal.js';

export const owstatsCommand: Command = {
  name: 'owstats',
  summary: "print saved sessions with the flags and output of perfSONAR's owstats",
  options: {},
  raw: true,
  async run(words) {
    const [{ getopt }, output, { readOwp }] = await Promise.all([
      import('../../compat/getopt.js'),
      import('../../compat/output.js'),
      import('../../owp/file.js'),
    ]);
    // owstats accepts owping's -f, -t and -T, and does nothing with them.
    const { flags, operands } = getopt(words, `${output.OUTPUT_SPEC}hftT:`);
    if (flags.some(([letter]) => letter === 'h')) {
      await print(`Usage: owstats [flags] FILE...\n\n${output.OUTPUT_HELP}`);
      return exitStatus.ok;
    }
    const outputFlags = output.readOutputFlags(flags);
    if (operands.length === 0) throw usageError('Name at least one .owp file.');
    for (const notice of outputFlags.notices) tell(`warning: ${notice}`);

    let status: number = exitStatus.ok;
    for (const path of operands) {
      try {
        if (!(await output.printSession(await readOwp(path), outputFlags))) break;
      } catch (error) {
        if (!(error instanceof GaugeError) || error.code === 'output') throw error;
        tell(`error: ${error.message}`);
        status = exitStatus.failed;
      }
    }
    return status;
  },
};

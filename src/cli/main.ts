import { probes } from '../probes/index.js';
import type { Command } from './command.js';
import { clockCommand } from './commands/clock.js';
import { serveCommand } from './commands/serve.js';
import { probeCommand } from './probe-command.js';
import { runProgram } from './program.js';

/** Every command, in the order of the help. */
const commands: readonly Command[] = [serveCommand, ...probes.map(probeCommand), clockCommand];

export function main(words: readonly string[]): Promise<number> {
  return runProgram(commands, words);
}

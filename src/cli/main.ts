import { basename } from 'node:path';
import { probes } from '../probes/index.js';
import type { Command } from './command.js';
import { agentCommand } from './commands/agent.js';
import { checkCommand } from './commands/check.js';
import { clockCommand } from './commands/clock.js';
import { collectorCommand } from './commands/collector.js';
import { ingestCommand } from './commands/ingest.js';
import { importCommand } from './commands/import.js';
import { keygenCommand } from './commands/keygen.js';
import { owstatsCommand } from './commands/owstats.js';
import { pingCommands } from './commands/ping.js';
import { runCommand } from './commands/run.js';
import { queryCommand } from './commands/query.js';
import { serveCommand } from './commands/serve.js';
import { statsCommand } from './commands/stats.js';
import { statusCommand } from './commands/status.js';
import { probeCommand } from './probe-command.js';
import { runProgram } from './program.js';

/** Every command, in the order of the help. */
const commands: readonly Command[] = [
  serveCommand,
  ...probes.map(probeCommand),
  clockCommand,
  keygenCommand,
  checkCommand,
  importCommand,
  runCommand,
  agentCommand,
  collectorCommand,
  statusCommand,
  queryCommand,
  ingestCommand,
  statsCommand,
  ...pingCommands,
  owstatsCommand,
];

/** `calledAs` is the path by which the program was started, which may be a link. */
export function main(words: readonly string[], calledAs = ''): Promise<number> {
  const linked = commands.find(({ name, raw }) => raw && name === basename(calledAs));
  return runProgram(commands, linked ? [linked.name, ...words] : words);
}

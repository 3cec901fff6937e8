import { dataFolder, dataOptions } from '../../archive/data-folder.js';
import { quote, usageError } from '../../errors.js';
import { duration } from '../../options/kinds.js';
import type { OptionTable, OptionValues } from '../../options/table.js';
import { DEFAULT_LIMIT, LONGEST_LIMIT, SHORTEST_LIMIT } from '../../ring/exec/limits.js';
import { formatDuration } from '../../units/duration.js';
import { days, milliseconds } from '../../units/time.js';
import { exitStatus, type Command } from '../command.js';
import { print, tell } from '../terminal.js';

const options = {
  data: dataOptions.data,
  wait: {
    kind: duration({ min: milliseconds(100), max: days(7) }),
    help: 'exec: give up, with status 75, if the turn has not come by then (default: wait on)',
  },
  limit: {
    kind: duration({ min: SHORTEST_LIMIT, max: LONGEST_LIMIT }),
    help: `exec: hold the ring this long at most, then end the command (default: ${formatDuration(DEFAULT_LIMIT)})`,
  },
} satisfies OptionTable;
type Values = OptionValues<typeof options>;

async function exec(ring: string, command: string[], values: Values): Promise<number> {
  // Without the dashes, a --wait or --data that was meant for the command would be taken as ours.
  if (!command[0] || process.argv.at(-command.length - 1) !== '--')
    throw usageError('Give the command after two dashes: pathgauge ring exec RING -- COMMAND');
  const { runInTurn } = await import('../../ring/exec/run.js');
  const { status, error } = await runInTurn({
    dataDir: dataFolder(values.data),
    ring,
    command,
    waitNs: values.wait,
    limitNs: values.limit ?? DEFAULT_LIMIT,
  });
  if (error !== undefined) tell(`error: ${error}`);
  return status;
}

async function reset(ring: string, command: string[], values: Values): Promise<number> {
  if (command.length > 0 || values.wait !== undefined || values.limit !== undefined)
    throw usageError('"ring reset" takes only a ring and --data.');
  const { resetRing } = await import('../../ring/exec/reset.js');
  const when = await resetRing(dataFolder(values.data), ring);
  const are = when === 'now' ? 'are now' : 'will, when the agent starts, be';
  await print(`The voters of ${quote(ring)} ${are} the members in this host's mesh file.\n`);
  return exitStatus.ok;
}

export const ringCommand: Command<typeof options> = {
  name: 'ring',
  summary: "run a command in this host's turn of a ring, or reset a ring's voters",
  arguments: [
    {
      name: 'ACTION',
      help: '"exec" runs COMMAND in the next turn; "reset" forgets the stored voters, for when a majority of them is gone for good',
      choices: ['exec', 'reset'],
    },
    { name: 'RING', help: "the ring's name in the mesh file" },
    {
      name: 'COMMAND',
      help: 'after "--", a program and its arguments; no shell reads them',
      optional: true,
      variadic: true,
    },
  ],
  options,
  run([action = '', ring = '', ...command], values) {
    if (action === 'exec') return exec(ring, command, values);
    if (action === 'reset') return reset(ring, command, values);
    throw usageError(`"ring" can "exec" or "reset", not ${quote(action)}.`);
  },
};

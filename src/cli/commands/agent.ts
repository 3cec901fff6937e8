import { usageError } from '../../errors.js';
import { agentOptions } from '../../mesh/agent/options.js';
import { exitStatus, type Command } from '../command.js';
import { interruptible } from '../signals.js';

export const agentCommand: Command<typeof agentOptions> = {
  name: 'agent',
  summary: "answer tests and run this host's tasks of a mesh, around the clock",
  arguments: [{ name: 'MESH', help: 'the mesh file' }],
  options: agentOptions,
  run: ([file = ''], options) =>
    interruptible(async (stop) => {
      const { as: name } = options;
      if (name === undefined)
        throw usageError('Say which host of the mesh this is, with --as NAME.');
      // Without a listener, a SIGHUP during the start or the stop would end the process.
      process.on('SIGHUP', () => undefined);
      (await import('../../mesh/agent/heap.js')).keepHeapSmall();
      const { runAgent } = await import('../../mesh/agent/daemon.js');
      return (await runAgent(file, name, options, stop)) ? exitStatus.ok : exitStatus.failed;
    }),
};

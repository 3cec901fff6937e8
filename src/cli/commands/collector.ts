import { once } from 'node:events';
import { collectorOptions } from '../../archive/collector/options.js';
import { exitStatus, type Command } from '../command.js';
import { interruptible } from '../signals.js';

export const collectorCommand: Command<typeof collectorOptions> = {
  name: 'collector',
  summary: "keep the records of a mesh's agents in one archive",
  arguments: [{ name: 'MESH', help: 'the mesh file' }],
  options: collectorOptions,
  run: ([path = ''], values) =>
    interruptible(async ({ signal }) => {
      // Unheard, a SIGHUP during the start would end the process.
      process.on('SIGHUP', () => undefined);
      const { Logs } = await import('../../log/log.js');
      const { Collector } = await import('../../archive/collector/collector.js');
      const logs = new Logs();
      const collector = await Collector.start(path, values, logs);
      process.on('SIGHUP', () => void collector.reload());
      if (!signal.aborted) {
        logs.announce('collector', 'ready');
        await once(signal, 'abort');
      }
      await collector.close();
      logs.announce('collector', 'stopped');
      return exitStatus.ok;
    }),
};

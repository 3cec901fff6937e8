import { once } from 'node:events';
import { printableLine } from '../../outputs/printable.js';
import { serveOptions } from '../../server/options.js';
import { formatTarget } from '../../units/address.js';
import { exitStatus, type Command } from '../command.js';
import { interruptible } from '../signals.js';
import { tell } from '../terminal.js';

function log(level: 'info' | 'warn', message: string): void {
  tell(`${new Date().toISOString()} ${level} ${printableLine(message)}`);
}

export const serveCommand: Command<typeof serveOptions> = {
  name: 'serve',
  summary: 'answer tests from other hosts',
  options: serveOptions,
  run: (_args, values) =>
    interruptible(async ({ signal }) => {
      const { startServer } = await import('../../server/server.js');
      const server = await startServer(values, log);
      for (const { service, address, port, transport } of server.listeners) {
        log('info', `${service} listening on ${formatTarget(address, port)} (${transport})`);
      }
      if (!signal.aborted) {
        log('info', 'ready');
        await once(signal, 'abort');
      }
      await server.close();
      log('info', 'stopped');
      return exitStatus.ok;
    }),
};

import { demoOptions } from '../../demo/options.js';
import { exitStatus, type Command } from '../command.js';
import { interruptible } from '../signals.js';
import { print, tell } from '../terminal.js';

export const demoCommand: Command<typeof demoOptions> = {
  name: 'demo',
  summary: 'run a small mesh with one sick path on loopback, and serve its dashboard',
  options: demoOptions,
  run: (_args, settings) =>
    interruptible(async (stop) => {
      const { runDemo } = await import('../../demo/demo.js');
      tell('Starting a collector and its agents on loopback. Ctrl-C stops them.');
      await runDemo(settings, stop, {
        tell,
        started({ url, folder }) {
          tell(`Other commands can read it, with --data ${folder}`);
          return print(`Dashboard: ${url}\n`);
        },
      });
      return exitStatus.ok;
    }),
};

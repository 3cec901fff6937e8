import { exitStatus, type Command } from '../command.js';
import { print } from '../terminal.js';

export const keygenCommand: Command = {
  name: 'keygen',
  summary: 'print a new key for the peer link',
  options: {},
  async run() {
    const { generateKey } = await import('../../link/key.js');
    await print(`${generateKey()}\n`);
    return exitStatus.ok;
  },
};

import { choice } from '../../options/kinds.js';
import { exitStatus, type Command } from '../command.js';
import { print } from '../terminal.js';

type AllCommands = () => Promise<readonly Command[]>;

const shells = {
  bash: () => import('../reference/bash.js'),
  zsh: () => import('../reference/zsh.js'),
  fish: () => import('../reference/fish.js'),
};
const shellNames = Object.keys(shells) as (keyof typeof shells)[];

export function completionCommand(allCommands: AllCommands): Command {
  return {
    name: 'completion',
    summary: 'print a script that makes a shell complete commands and options',
    arguments: [{ name: 'SHELL', help: 'the shell that will read it', choices: shellNames }],
    options: {},
    async run([shell = '']) {
      const { script } = await shells[choice(shellNames).parse(shell as keyof typeof shells)]();
      const { outlinesOf } = await import('../reference/outline.js');
      await print(script(outlinesOf(await allCommands())));
      return exitStatus.ok;
    },
  };
}

export function manCommand(allCommands: AllCommands): Command {
  return {
    name: 'man',
    summary: 'print the man page; read it with "pathgauge man | man -l -"',
    options: {},
    async run() {
      const { manPage } = await import('../reference/man-page.js');
      await print(manPage(await allCommands()));
      return exitStatus.ok;
    },
  };
}

import type { Program } from '../../compat/ping.js';
import type { Command } from '../command.js';
import { interruptible } from '../signals.js';

function standIn(name: Program, measures: string): Command {
  return {
    name,
    summary: `measure ${measures} with the flags and output of perfSONAR's ${name}`,
    options: {},
    raw: true,
    run: (words) =>
      interruptible(async ({ signal }) => {
        const { ping } = await import('../../compat/ping.js');
        return ping(name, words, signal);
      }),
  };
}

export const pingCommands = [standIn('owping', 'one-way delay'), standIn('twping', 'round trips')];

import { choice } from '../../options/kinds.js';
import { exitStatus, type Command } from '../command.js';
import { print, tell } from '../terminal.js';

const options = {
  state: {
    kind: choice(['raised', 'cleared', 'both']),
    default: 'both',
    help: 'which notices of the trial alarm to send',
  },
};

export const notifyCommand: Command<typeof options> = {
  name: 'notify',
  summary: 'try an action of a mesh file by sending it a trial alarm',
  arguments: [
    { name: 'MESH', help: 'the mesh file' },
    { name: 'ACTION', help: 'the name of a mail, webhook or trap action' },
  ],
  options,
  async run([file = '', name = ''], { state }) {
    const { loadMesh } = await import('../../mesh/mesh.js');
    const { tryAction } = await import('../../alarms/actions/trial.js');
    const states = state === 'both' ? (['raised', 'cleared'] as const) : [state];
    let status: number = exitStatus.ok;
    for await (const { ok, message } of tryAction(await loadMesh(file), name, states)) {
      if (ok) await print(`${message}\n`);
      else {
        tell(message);
        status = exitStatus.failed;
      }
    }
    return status;
  },
};

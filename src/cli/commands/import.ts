import { exitStatus, type Command } from '../command.js';
import { print, tell } from '../terminal.js';

export const importCommand: Command = {
  name: 'import',
  summary: 'print a pSConfig template as a mesh file, and list what it cannot carry over',
  arguments: [{ name: 'FILE', help: 'the template, in JSON' }],
  options: {},
  async run([file = '']) {
    const { readBytes } = await import('../../mesh/file/text.js');
    const { importTemplate } = await import('../../mesh/psconfig/import.js');
    const { yaml, omissions } = await importTemplate(await readBytes(file), file);
    await print(yaml);
    for (const omission of omissions) tell(`not carried over: ${omission}`);
    return exitStatus.ok;
  },
};

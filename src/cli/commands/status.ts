import { dataFolder, dataOptions } from '../../archive/data-folder.js';
import { messageOf } from '../../errors.js';
import { flag } from '../../options/kinds.js';
import type { OptionTable } from '../../options/table.js';
import { exitStatus, type Command } from '../command.js';
import { print, tell } from '../terminal.js';

/** As the LSB's init scripts and systemctl have it. */
const NOT_RUNNING = 3;

const options = {
  data: dataOptions.data,
  json: { kind: flag(), help: 'print a JSON object on one line for each daemon' },
} satisfies OptionTable;

export const statusCommand: Command<typeof options> = {
  name: 'status',
  summary: 'show the health of the agent or collector on this host',
  options,
  async run(_args, { data, json }) {
    const [{ ROLES }, { askStatus }, { formatReport }] = await Promise.all([
      import('../../status/status.js'),
      import('../../status/socket.js'),
      import('../../status/report.js'),
    ]);
    const folder = dataFolder(data);
    const answers = await Promise.all(
      ROLES.map((role) => askStatus(folder, role).catch(messageOf)),
    );
    const reports = answers.filter((answer) => typeof answer === 'object');
    const errors = answers.filter((answer) => typeof answer === 'string');
    await print(
      json
        ? reports.map((report) => `${JSON.stringify(report)}\n`)
        : reports.map(formatReport).join('\n'),
    );
    for (const error of errors) tell(`error: ${error}`);
    if (errors.length > 0 || reports.some(({ problems }) => problems.length > 0))
      return exitStatus.failed;
    if (reports.length > 0) return exitStatus.ok;
    tell(`No agent or collector runs on ${folder}. If it has another folder, give --data.`);
    return NOT_RUNNING;
  },
};

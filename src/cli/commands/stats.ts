import { GaugeError } from '../../errors.js';
import { flag } from '../../options/kinds.js';
import { printableLine } from '../../outputs/printable.js';
import { probes } from '../../probes/index.js';
import { exitStatus, type Command } from '../command.js';
import { Notices } from '../notices.js';
import { loadFormat, outputOptions } from '../output-options.js';
import { print, tell } from '../terminal.js';

const options = {
  ...outputOptions,
  packets: { kind: flag(), help: 'print a row for each packet instead of the records' },
};

export const statsCommand: Command<typeof options> = {
  name: 'stats',
  summary: 'give the records of sessions that were saved as .owp files',
  arguments: [
    { name: 'FILE', help: 'a file from owping, twping, powstream or pathgauge', variadic: true },
  ],
  options,
  async run(paths, values) {
    const format = await loadFormat(values);
    const [{ readOwp }, { recordOf }, { packetRows }] = await Promise.all([
      import('../../owp/file.js'),
      import('../../owp/to-record.js'),
      import('../../outputs/packet-rows.js'),
    ]);
    let status: number = exitStatus.ok;
    let first = true;
    for (const path of paths) {
      try {
        const { record, trace } = recordOf(await readOwp(path));
        const runner = await probes.find(({ name }) => name === record.test)?.load();
        const output = values.packets
          ? trace && format.packets(record, first, packetRows(trace))
          : format.record(record, first, (each) => runner?.report(each) ?? '');
        if (!(await print(output ?? ''))) break;
        if (output !== undefined) first = false;
        for (const line of new Notices().fresh(record)) {
          tell(line.replace(': ', () => `: ${printableLine(path)}: `));
        }
        if (record.status === 'failed') status = exitStatus.failed;
      } catch (error) {
        if (!(error instanceof GaugeError) || error.code === 'output') throw error;
        tell(`error: ${error.message}`);
        status = exitStatus.failed;
      }
    }
    return status;
  },
};

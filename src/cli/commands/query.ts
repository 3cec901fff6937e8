import { dataOptions } from '../../archive/data-folder.js';
import { moment } from '../../archive/query/moment.js';
import { RESOLUTION_NAMES } from '../../archive/rollup/resolutions.js';
import { usageError } from '../../errors.js';
import { choice, flag, text } from '../../options/kinds.js';
import { exitStatus, type Command } from '../command.js';
import { loadFormat, outputOptions } from '../output-options.js';
import { print, tell } from '../terminal.js';

const options = {
  ...dataOptions,
  from: { kind: text('NAME'), help: 'only test traffic that left this host' },
  to: { kind: text('NAME'), help: 'only test traffic that went to this host' },
  test: { kind: text('TYPE'), help: 'only this type of test, such as delay' },
  task: { kind: text('NAME'), help: 'only this task of the mesh' },
  since: { kind: moment(), help: 'from this age (2h) or time (2026-03-01T14:00Z) on' },
  until: { kind: moment(), help: 'only what started before this age or time' },
  resolution: {
    kind: choice(RESOLUTION_NAMES, 'T'),
    help: 'print rollups of this length instead of the records',
  },
  packets: { kind: flag(), help: 'print a row for each packet instead of the records' },
  ...outputOptions,
};

export const queryCommand: Command<typeof options> = {
  name: 'query',
  summary: 'print records, rollups or packets from an archive',
  options,
  async run(_args, values) {
    const { data, db, from, to, test, task, since, until, resolution, packets = false } = values;
    if (packets && resolution) {
      throw usageError('A rollup has no single packets. Give --packets or --resolution.');
    }
    if (since !== undefined && until !== undefined && since >= until) {
      throw usageError('--since must be earlier than --until, as in --since 2h --until 1h.');
    }
    const format = await loadFormat(values);
    const formatName = values.json ? 'json' : (values.format ?? 'text');
    const [{ openArchive }, { runQuery }] = await Promise.all([
      import('../../archive/archive.js'),
      import('../../archive/query/query.js'),
    ]);
    const archive = await openArchive({ data, db, create: false });
    try {
      const filter = { source: from, destination: to, test, task, since, until };
      await runQuery(archive, { filter, resolution, packets, format, formatName }, { print, tell });
    } finally {
      await archive.close();
    }
    return exitStatus.ok;
  },
};

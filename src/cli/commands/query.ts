import { dataOptions } from '../../archive/data-folder.js';
import { moment } from '../../archive/query/moment.js';
import { RESOLUTION_NAMES } from '../../archive/rollup/resolutions.js';
import { usageError } from '../../errors.js';
import { choice, flag, text } from '../../options/kinds.js';
import { documents } from '../../outputs/documents.js';
import { formatNames, type FormatName } from '../../outputs/index.js';
import { exitStatus, type Command } from '../command.js';
import { loadFormat, outputOptions } from '../output-options.js';
import { print, tell } from '../terminal.js';
import { withArchive } from './reading.js';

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
  format: {
    ...outputOptions.format,
    kind: choice([...formatNames, ...Object.keys(documents)], 'FORMAT'),
  },
  mesh: { kind: text('FILE'), help: 'the mesh file, for formats that describe the hosts' },
  base: { kind: text('DN'), help: 'with --format ldif, the existing entry to put the tree under' },
  history: {
    kind: text('T'),
    help: 'with --format ldif, how far forecasts of delay and loss look back (default: 14d)',
  },
};

export const queryCommand: Command<typeof options> = {
  name: 'query',
  summary: 'print records, rollups or packets from an archive',
  options,
  async run(_args, values) {
    const { json, from, to, test, task, since, until, resolution, packets = false } = values;
    if (packets && resolution) {
      throw usageError('A rollup has no single packets. Give --packets or --resolution.');
    }
    if (since !== undefined && until !== undefined && since >= until) {
      throw usageError('--since must be earlier than --until, as in --since 2h --until 1h.');
    }
    const filter = { source: from, destination: to, test, task, since, until };
    const { runDocument, runQuery } = await import('../../archive/query/query.js');
    const name = values.format ?? (json ? 'json' : 'text');
    const { base, history } = values;
    if ((base ?? history) !== undefined && name !== 'ldif') {
      throw usageError(`--${base === undefined ? 'history' : 'base'} goes with --format ldif.`);
    }
    const document = await documents[name]?.();
    if (document) {
      if (json || packets) {
        throw usageError(`--format ${name} does not go with ${json ? '--json' : '--packets'}.`);
      }
      await withArchive(values, (archive, mesh) =>
        runDocument(
          archive,
          document,
          { filter, resolution, mesh, base, history },
          { print, tell },
        ),
      );
    } else {
      const formatName = name as FormatName;
      const format = await loadFormat({ json, format: formatName });
      await withArchive(values, (archive) =>
        runQuery(archive, { filter, resolution, packets, format, formatName }, { print, tell }),
      );
    }
    return exitStatus.ok;
  },
};

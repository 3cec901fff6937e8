import { dataOptions } from '../../archive/data-folder.js';
import { inputFormatNames, inputFormats, type InputFormat } from '../../archive/ingest/formats.js';
import { usageError } from '../../errors.js';
import { choice, flag } from '../../options/kinds.js';
import { counted, formatCount } from '../../outputs/text-parts.js';
import { exitStatus, type Command } from '../command.js';
import { interruptible } from '../signals.js';
import { print, tell } from '../terminal.js';

const options = {
  ...dataOptions,
  format: {
    kind: choice(inputFormatNames, 'FORMAT'),
    help: 'what the lines are, if not records in JSON',
  },
  follow: {
    kind: flag(),
    help: 'read on as a log grows and rotates, or as writers come to a FIFO',
  },
  json: { kind: flag(), help: 'print the closing counts as a JSON object' },
};

export const ingestCommand: Command<typeof options> = {
  name: 'ingest',
  summary: 'store records in JSON, or the transfers of a GridFTP log, in an archive',
  arguments: [
    {
      name: 'FILE',
      help: 'a file or FIFO; - or none for standard input',
      optional: true,
      variadic: true,
    },
  ],
  options,
  async run(args, { data, db, format: formatName = 'json', follow = false, json }) {
    if (args.length === 0 && process.stdin.isTTY) {
      throw usageError(
        'Name a file, or pipe records in: pathgauge delay --json | pathgauge ingest',
      );
    }
    const paths = args.length > 0 ? args : ['-'];
    const [{ openArchive }, { Ingest }, { checkFollowed }] = await Promise.all([
      import('../../archive/archive.js'),
      import('../../archive/ingest/ingest.js'),
      import('../../archive/ingest/sources.js'),
    ]);
    const format: InputFormat = await inputFormats[formatName]();
    if (follow) checkFollowed(paths, format.isLog);
    const archive = await openArchive({ data, db });
    const ingest = new Ingest(archive, format, (message, level) => {
      tell(`${level ?? 'error'}: ${message}`);
    });
    try {
      return await interruptible(async ({ signal }) => {
        const whole = await ingest.read(paths, { follow, signal });
        if (signal.aborted && !follow) tell('error: Interrupted before the end of the input.');
        const complete = whole && (follow || !signal.aborted) && ingest.counts.rejected === 0;
        return complete ? exitStatus.ok : exitStatus.failed;
      });
    } finally {
      await archive.close();
      const { stored, duplicates, rejected } = ingest.counts;
      const { passedOver } = ingest;
      const others = Object.entries(passedOver).map(([why, count]) => counted(count, why));
      await print(
        json
          ? `${JSON.stringify({ ...ingest.counts, ...(format.isLog && { passedOver }) })}\n`
          : `${counted(stored, 'record')} stored, ${formatCount(duplicates)} already there, ` +
              `${counted(rejected, 'line')} rejected` +
              `${others.length > 0 ? `; passed over ${others.join(', ')}` : ''}\n`,
      );
    }
  },
};

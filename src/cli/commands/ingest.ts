import { dataOptions } from '../../archive/data-folder.js';
import { usageError } from '../../errors.js';
import { flag } from '../../options/kinds.js';
import { counted, formatCount } from '../../outputs/text-parts.js';
import { exitStatus, type Command } from '../command.js';
import { interruptible } from '../signals.js';
import { print, tell } from '../terminal.js';

const options = {
  ...dataOptions,
  follow: { kind: flag(), help: 'when the writer of a FIFO leaves, wait for the next' },
  json: { kind: flag(), help: 'print the closing counts as a JSON object' },
};

export const ingestCommand: Command<typeof options> = {
  name: 'ingest',
  summary: 'store records, one JSON object a line, in an archive',
  arguments: [
    {
      name: 'FILE',
      help: 'a file or FIFO; - or none for standard input',
      optional: true,
      variadic: true,
    },
  ],
  options,
  async run(args, { data, db, follow = false, json }) {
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
    if (follow) checkFollowed(paths);
    const archive = await openArchive({ data, db });
    const ingest = new Ingest(archive, (message) => {
      tell(`error: ${message}`);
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
      await print(
        json
          ? `${JSON.stringify(ingest.counts)}\n`
          : `${counted(stored, 'record')} stored, ${formatCount(duplicates)} already there, ` +
              `${counted(rejected, 'line')} rejected\n`,
      );
    }
  },
};

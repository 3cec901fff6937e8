import { costOptions, splitAtCommas } from '../../analysis/cost/settings.js';
import { moment } from '../../archive/query/moment.js';
import { GaugeError, quote, usageError } from '../../errors.js';
import { choice, list, text } from '../../options/kinds.js';
import { exitStatus, type Command } from '../command.js';
import { print } from '../terminal.js';
import { formatOf, readingOptions, withArchive } from './reading.js';

const options = {
  to: { kind: text('NAME'), help: 'the host that the data goes to' },
  from: { kind: list(text('NAMES')), help: 'hosts that have a copy, as SOURCE or with commas' },
  ...costOptions,
  until: { kind: moment(), help: 'answer as of this age (2h) or time (2026-03-01T14:00Z)' },
  ...readingOptions,
  format: { kind: choice(['text', 'json', 'csv'], 'FORMAT'), help: 'how to print the costs' },
};

export const costCommand: Command<typeof options> = {
  name: 'cost',
  summary: 'estimate how long a transfer takes from each source, the best first',
  arguments: [
    {
      name: 'SOURCE',
      help: 'a host that has a copy (default: all that are measured towards --to)',
      optional: true,
      variadic: true,
    },
  ],
  options,
  async run(args, values) {
    const format = formatOf(values);
    const { size, to, from = [], alias, maxAge, history, until } = values;
    if (size === undefined || to === undefined) {
      throw usageError('Give --size and --to, as in: pathgauge cost --size 20GB --to fra ams lon');
    }
    const [{ cost }, { costsCsv, costsText }] = await Promise.all([
      import('../../analysis/cost/cost.js'),
      import('../../analysis/cost/report.js'),
    ]);
    const sources = [...from, ...args].flatMap(splitAtCommas);
    const asked = {
      size,
      destination: to,
      sources: sources.length > 0 ? sources : undefined,
      alias: alias?.map((pair) => pair.join('=')),
      maxAge: maxAge === undefined ? undefined : `${maxAge}ns`,
      history: `${history}ns`,
      nowMs: until === undefined ? undefined : Number(until / 1_000_000n),
    };
    const costs = await withArchive(values, async (archive, mesh) => {
      const found = await cost(archive, { ...asked, mesh });
      if (found.length > 0) return found;
      const message = `${archive.name} has no results towards ${quote(to)}. Check the name.`;
      throw new GaugeError('no-data', 'local', message);
    });
    if (format === 'json') await print(costs.map((each) => `${JSON.stringify(each)}\n`));
    else await print((format === 'csv' ? costsCsv : costsText)(costs));
    return exitStatus.ok;
  },
};

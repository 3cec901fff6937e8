import { givenThresholds, MOST_DAYS, rankingOptions } from '../../analysis/rank/settings.js';
import { choice, flag, integer, text } from '../../options/kinds.js';
import { exitStatus, type Command } from '../command.js';
import { print, tell } from '../terminal.js';
import { formatOf, pathFilterOptions, readingOptions, withArchive } from './reading.js';

const options = {
  ...readingOptions,
  format: { kind: choice(['text', 'json', 'csv'], 'FORMAT'), help: 'how to print the ranking' },
  day: {
    kind: text('DAY'),
    help: 'the day in UTC: 2026-03-01, today or yesterday (default: the newest with data)',
  },
  days: {
    kind: integer({ min: 1, max: MOST_DAYS }),
    default: 1,
    help: 'rank this many days, up to and with --day',
  },
  by: {
    kind: choice(['path', 'source', 'destination'], 'WHAT'),
    default: 'path' as const,
    help: 'what to rank',
  },
  all: { kind: flag(), help: 'list every path in the text, not only the worst' },
  ...pathFilterOptions,
  ...rankingOptions,
};

export const rankCommand: Command<typeof options> = {
  name: 'rank',
  summary: 'rank the paths of a day or of many by queueing delay and loss',
  options,
  async run(_args, values) {
    const { day, days, by, worst, all = false } = values;
    const format = formatOf(values);
    const [{ rank }, { rankingCsv, rankingJson, rankingText }] = await Promise.all([
      import('../../analysis/rank/rank.js'),
      import('../../analysis/rank/report.js'),
    ]);
    const filter = { source: values.from, destination: values.to, task: values.task };
    const thresholds = givenThresholds(values);
    const ranking = await withArchive(values, (archive, mesh) =>
      rank(archive, { day, days, worst, filter, thresholds, mesh }),
    );
    if (ranking.paths.every(({ score }) => score === null)) {
      const span = [...new Set([ranking.days[0], ranking.days.at(-1)])].join(' to ');
      const which = Object.values(filter).some(Boolean) ? ' that match' : '';
      tell(`The archive has no delay or rtt measurements${which} for ${span}.`);
    }
    if (format === 'json') await print(rankingJson(ranking, by));
    else if (format === 'csv') await print(rankingCsv(ranking, by));
    else if (ranking.paths.length > 0) await print(rankingText(ranking, by, all));
    return exitStatus.ok;
  },
};

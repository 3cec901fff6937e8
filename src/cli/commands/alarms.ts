import { dataOptions } from '../../archive/data-folder.js';
import { moment } from '../../archive/query/moment.js';
import { usageError } from '../../errors.js';
import { flag, integer, text } from '../../options/kinds.js';
import { exitStatus, type Command } from '../command.js';
import { print, tell } from '../terminal.js';
import { readingOptions, withArchive } from './reading.js';

const options = {
  ...dataOptions,
  history: { kind: flag(), help: 'list the past notices instead of the open alarms' },
  since: { kind: moment(), help: 'the history from this age (2h) or time (2026-03-01T14:00Z) on' },
  until: { kind: moment(), help: 'the history before this age or time' },
  from: { kind: text('NAME'), help: 'only alarms on test traffic that left this host' },
  to: { kind: text('NAME'), help: 'only alarms on test traffic that went to this host' },
  host: { kind: text('NAME'), help: 'only alarms on this host or any of its paths' },
  rule: { kind: text('NAME'), help: 'only alarms of this rule' },
  limit: {
    kind: integer({ min: 1, max: 10_000 }),
    default: 100,
    help: 'at most this many past notices, the newest',
  },
  json: readingOptions.json,
};

export const alarmsCommand: Command<typeof options> = {
  name: 'alarms',
  summary: 'show the open alarms, or their history',
  options,
  async run(_args, values) {
    const { since, until, from, to, host, rule, limit, json } = values;
    if (since !== undefined && until !== undefined && since >= until) {
      throw usageError('--since must be earlier than --until, as in --since 2h --until 1h.');
    }
    const past = values.history === true || (since ?? until) !== undefined;
    const filter = { source: from, destination: to, host, rule, since, until };
    const [{ alarmHistory, concerns, openAlarms }, { formatHistory, formatOpenAlarms }] =
      await Promise.all([import('../../alarms/history.js'), import('../../alarms/report.js')]);
    const found = await withArchive(values, async (archive) =>
      past
        ? alarmHistory(archive, { ...filter, limit: limit + 1 })
        : (await openAlarms(archive)).filter((notice) => concerns(notice, filter)),
    );
    const notices = past ? found.slice(0, limit).reverse() : found;
    if (json) await print(notices.map((notice) => `${JSON.stringify(notice)}\n`));
    else await print(past ? formatHistory(notices) : formatOpenAlarms(notices, Date.now()));
    if (found.length > notices.length) tell('There are older notices. Raise --limit to see them.');
    return exitStatus.ok;
  },
};

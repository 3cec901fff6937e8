import type { DiagnoseOptions } from '../../analysis/diagnose/diagnose.js';
import type { Archive } from '../../archive/archive.js';
import { moment } from '../../archive/query/moment.js';
import { GaugeError, usageError } from '../../errors.js';
import { decimal, duration, flag, text } from '../../options/kinds.js';
import { printable } from '../../outputs/printable.js';
import { counted } from '../../outputs/text-parts.js';
import { days, microseconds, plus, seconds, wallNow } from '../../units/time.js';
import { exitStatus, type Command } from '../command.js';
import { print, tell } from '../terminal.js';
import { readingOptions, withArchive } from './reading.js';

const options = {
  from: { kind: text('NAME'), help: 'only what concerns test traffic that left this host' },
  to: { kind: text('NAME'), help: 'only what concerns test traffic that went to this host' },
  task: { kind: text('NAME'), help: 'only what concerns this task of the mesh' },
  since: { kind: moment(), help: 'from this age or time on; a day before --until if left out' },
  until: { kind: moment(), help: 'up to this age (2h) or time (2026-03-01T14:00Z)' },
  minDelay: {
    kind: duration({ min: microseconds(1), max: seconds(10) }),
    help: 'the smallest shift of delay to report, instead of 500us; twice that for queueing',
  },
  minLoss: {
    kind: decimal({ min: 0.001, max: 50 }, 'PERCENT'),
    help: 'the smallest rise of loss to report, instead of 0.5',
  },
  signals: { kind: flag(), help: "list the points outside their control charts' limits instead" },
  ...readingOptions,
};

const jsonLine = (value: object): string => `${printable(JSON.stringify(value))}\n`;

async function noData(archive: Archive, { filter, since }: DiagnoseOptions): Promise<GaugeError> {
  const older = await archive.latest({ ...filter, until: since });
  const newest = older
    .map(({ end }) => end)
    .sort()
    .at(-1);
  const advice = newest
    ? `The last result before it is of ${newest.slice(0, 16)}Z: give that as --until.`
    : 'Check the names, or try an earlier --since.';
  return new GaugeError(
    'no-data',
    'local',
    `${archive.name} has no delay, rtt, udp or tcp results for this choice and period, so nothing can be ` +
      `said. ${advice}`,
  );
}

async function printSignals(archive: Archive, asked: DiagnoseOptions, json: boolean) {
  const { chartSignals } = await import('../../analysis/diagnose/diagnose.js');
  const { signalLines } = await import('../../analysis/diagnose/report.js');
  const charts = await chartSignals(archive, asked);
  if (charts.length === 0) throw await noData(archive, asked);
  const rows = charts.flatMap(({ series, signals }) => signals.map((s) => ({ ...series, ...s })));
  rows.sort((a, b) => a.atMs - b.atMs);
  if (rows.length === 0) tell('No point lies outside its limits. A chart needs 9 points or more.');
  await print(json ? rows.map(jsonLine) : signalLines(rows));
}

async function printFindings(archive: Archive, asked: DiagnoseOptions, json: boolean) {
  const { diagnose } = await import('../../analysis/diagnose/diagnose.js');
  const { findingText } = await import('../../analysis/diagnose/report.js');
  const { findings, series, sparse } = await diagnose(archive, asked);
  if (findings.length === 0 && series === 0) throw await noData(archive, asked);
  const shown = json ? findings : findings.filter(({ repeated }) => !repeated);
  if (json) await print(shown.map(jsonLine));
  else if (shown.length > 0) await print(shown.map(findingText).join('\n'));
  else if (series > sparse) await print(`No change found in ${series - sparse} series.\n`);
  if (sparse > 0) tell(`Too few points to show a change in ${sparse} of ${series} series.`);
  const lasting = shown.filter(({ endMs }) => endMs === null).length;
  if (shown.length > 1) tell(`${counted(shown.length, 'finding')}, ${lasting} not ended.`);
}

export const diagnoseCommand: Command<typeof options> = {
  name: 'diagnose',
  summary: 'say what changed on which paths, when, and why',
  options,
  async run(_args, values) {
    const { from, to, task, minDelay, minLoss, signals = false, json = false } = values;
    const until = values.until ?? wallNow();
    const since = values.since ?? plus(until, 0 - days(1));
    if (since >= until) {
      throw usageError('--since must be earlier than --until, as in --since 2h --until 1h.');
    }
    const filter = { source: from, destination: to, task };
    const sensitivity = {
      ...(minDelay !== undefined && { delayNs: minDelay }),
      ...(minLoss !== undefined && { lossRatio: minLoss / 100 }),
    };
    await withArchive(values, (archive, mesh) => {
      const asked = { filter, since, until, mesh, sensitivity };
      return (signals ? printSignals : printFindings)(archive, asked, json);
    });
    return exitStatus.ok;
  },
};

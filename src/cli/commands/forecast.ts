import { forecastOptions } from '../../analysis/forecast/settings.js';
import { moment } from '../../archive/query/moment.js';
import { GaugeError } from '../../errors.js';
import { choice, text } from '../../options/kinds.js';
import { exitStatus, type Command } from '../command.js';
import { print } from '../terminal.js';
import { formatOf, pathFilterOptions, readingOptions, withArchive } from './reading.js';

const options = {
  ...pathFilterOptions,
  test: { kind: text('TYPE'), help: 'only this type of test, such as tcp or gridftp' },
  ...forecastOptions,
  until: { kind: moment(), help: 'answer as of this age (2h) or time (2026-03-01T14:00Z)' },
  ...readingOptions,
  format: { kind: choice(['text', 'json', 'csv'], 'FORMAT'), help: 'how to print the forecasts' },
};

export const forecastCommand: Command<typeof options> = {
  name: 'forecast',
  summary: "predict paths' throughput, delay, round trip and loss, each with its error",
  options,
  async run(_args, values) {
    const format = formatOf(values);
    const [{ forecast }, { forecastsCsv, forecastsText }] = await Promise.all([
      import('../../analysis/forecast/forecast.js'),
      import('../../analysis/forecast/report.js'),
    ]);
    const { from, to, test, task, figure, ahead, history, until } = values;
    const asked = {
      filter: { source: from, destination: to, test, task },
      figure,
      ahead: ahead === undefined ? undefined : `${ahead}ns`,
      history: `${history}ns`,
      nowMs: until === undefined ? undefined : Number(until / 1_000_000n),
    };
    const forecasts = await withArchive(values, async (archive, mesh) => {
      const found = await forecast(archive, { ...asked, mesh });
      if (found.length > 0) return found;
      const what = figure ?? 'throughput, delay, rtt or loss';
      const message = `${archive.name} has no results with ${what} for this choice. Check the names.`;
      throw new GaugeError('no-data', 'local', message);
    });
    if (format === 'json') await print(forecasts.map((each) => `${JSON.stringify(each)}\n`));
    else await print((format === 'csv' ? forecastsCsv : forecastsText)(forecasts));
    return exitStatus.ok;
  },
};

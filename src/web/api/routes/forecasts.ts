import { cost } from '../../../analysis/cost/cost.js';
import { costsCsv } from '../../../analysis/cost/report.js';
import { costOptions, splitAtCommas } from '../../../analysis/cost/settings.js';
import { forecast } from '../../../analysis/forecast/forecast.js';
import { forecastsCsv } from '../../../analysis/forecast/report.js';
import { forecastOptions } from '../../../analysis/forecast/settings.js';
import { duration, text } from '../../../options/kinds.js';
import type { OptionKind } from '../../../options/table.js';
import { days, minutes } from '../../../units/time.js';
import { DAY_MS, name, spanOf, spanParameters, type Values } from '../parameters.js';
import { csvReply, readingRoute, type Reading } from '../route.js';
import type { CostAnswer, ForecastAnswer } from '../types.js';

/** Checks a value here, so that an error names the parameter, and passes it on as typed. */
const checked = (kind: OptionKind<unknown, string>): { kind: OptionKind<string, string> } => ({
  kind: {
    placeholder: kind.placeholder,
    parse(typed) {
      kind.parse(typed);
      return typed;
    },
  },
});

const shared = {
  history: checked(duration({ min: minutes(1), max: days(31) })),
  until: spanParameters.until,
};

const momentOf = (until: string | undefined, nowMs: number): number =>
  spanOf({ since: undefined, until }, nowMs, { usualMs: DAY_MS, longestMs: DAY_MS }).untilMs;

const forecastParameters = {
  source: { ...name, required: true },
  destination: { ...name, required: true },
  test: name,
  task: name,
  figure: forecastOptions.figure,
  ahead: checked(forecastOptions.ahead.kind),
  ...shared,
} as const;

async function forecastAnswer(
  { figure, ahead, history, until, ...filter }: Values<typeof forecastParameters>,
  { archive, mesh, nowMs: presentMs }: Reading,
): Promise<ForecastAnswer> {
  const nowMs = momentOf(until, presentMs);
  const forecasts = await forecast(archive, { filter, figure, ahead, history, mesh, nowMs });
  return { nowMs, forecasts };
}

const costParameters = {
  size: { kind: costOptions.size.kind, required: true },
  destination: { ...name, required: true },
  sources: { kind: text('NAMES') },
  alias: { kind: text('PAIRS') },
  maxAge: checked(costOptions.maxAge.kind),
  ...shared,
} as const;

async function costAnswer(
  { sources, alias, until, ...asked }: Values<typeof costParameters>,
  { archive, mesh, nowMs: presentMs }: Reading,
): Promise<CostAnswer> {
  const nowMs = momentOf(until, presentMs);
  const split = (typed?: string) => (typed === undefined ? undefined : splitAtCommas(typed));
  const lists = { sources: split(sources), alias: split(alias) };
  return { nowMs, costs: await cost(archive, { ...asked, ...lists, mesh, nowMs }) };
}

export const forecastRoutes = [
  readingRoute('forecast', forecastParameters, forecastAnswer),
  readingRoute('forecast.csv', forecastParameters, async (asked, reading) => {
    const { forecasts } = await forecastAnswer(asked, reading);
    return csvReply(['forecast', asked.source, asked.destination], forecastsCsv(forecasts));
  }),
  readingRoute('cost', costParameters, costAnswer),
  readingRoute('cost.csv', costParameters, async (asked, reading) => {
    const { costs } = await costAnswer(asked, reading);
    return csvReply(['cost', asked.destination], costsCsv(costs));
  }),
];

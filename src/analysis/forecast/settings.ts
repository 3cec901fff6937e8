import { choice, duration } from '../../options/kinds.js';
import type { OptionTable } from '../../options/table.js';
import { days, minutes } from '../../units/time.js';

export const FIGURES = ['throughput', 'delay', 'rtt', 'loss'] as const;
export type Figure = (typeof FIGURES)[number];

export const historyOption = {
  kind: duration({ min: minutes(1), max: days(366) }),
  default: '14d',
  help: "how far to look back from each series' newest record",
};

export const forecastOptions = {
  figure: { kind: choice(FIGURES, 'FIGURE'), help: 'only this figure' },
  ahead: {
    kind: duration({ min: days(0), max: days(30) }),
    help: 'forecast for this long from now, instead of for the next measurement',
  },
  history: historyOption,
} satisfies OptionTable;

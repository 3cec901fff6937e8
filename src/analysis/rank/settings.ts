import { usageError } from '../../errors.js';
import { decimal, duration, integer } from '../../options/kinds.js';
import type { OptionKind, OptionTable, OptionValues } from '../../options/table.js';
import { formatDuration } from '../../units/duration.js';
import { microseconds, seconds } from '../../units/time.js';
import { DEFAULT_THRESHOLDS, type Thresholds } from './quality.js';

export const DEFAULT_WORST = 10;
export const MOST_DAYS = 366;

export const queueingLimit = duration({ min: microseconds(1), max: seconds(60) });

/** With or without its sign. */
export const percent: OptionKind<number> = {
  placeholder: 'PERCENT',
  parse: (input) =>
    decimal({ min: 0, max: 100 }).parse(
      typeof input === 'string' ? input.replace(/\s*%\s*$/, '') : input,
    ),
};

/** The defaults are not the table's, since a flag that is absent yields to the mesh file. */
export const thresholdOptions = {
  fair: { kind: queueingLimit, help: 'p95 queueing delay from which a path is fair (100us)' },
  poor: { kind: queueingLimit, help: 'p95 queueing delay from which a path is poor (1ms)' },
  bad: { kind: queueingLimit, help: 'p95 queueing delay from which a path is bad (10ms)' },
  loss: { kind: percent, help: 'loss from which a path is bad (1%)' },
} satisfies OptionTable;

/** The flags of `rank`, and the keys of a mesh file's `ranking`. */
export const rankingOptions = {
  ...thresholdOptions,
  worst: {
    kind: integer({ min: 1, max: 1_000_000 }),
    help: 'how many places of a day count as the worst (10)',
  },
} satisfies OptionTable;

export interface RankingSettings {
  thresholds: Thresholds;
  worst: number;
}

/** Only those that were given. */
export function givenThresholds(
  given: Partial<OptionValues<typeof thresholdOptions>>,
): Partial<Thresholds> {
  return {
    ...(given.fair !== undefined && { fairNs: given.fair }),
    ...(given.poor !== undefined && { poorNs: given.poor }),
    ...(given.bad !== undefined && { badNs: given.bad }),
    ...(given.loss !== undefined && { badLossPercent: given.loss }),
  };
}

/** `given` overrides `base`. It throws a usage error for limits that do not rise. */
export function thresholdsOf(
  given: Partial<Thresholds> = {},
  base = DEFAULT_THRESHOLDS,
): Thresholds {
  const { fairNs = base.fairNs, poorNs = base.poorNs, badNs = base.badNs } = given;
  const { badLossPercent = base.badLossPercent } = given;
  if (!(fairNs > 0 && fairNs <= poorNs && poorNs <= badNs)) {
    const [fair = '', poor = '', bad = ''] = [fairNs, poorNs, badNs].map(formatDuration);
    throw usageError(
      `The limits must rise from fair to poor to bad, but they are ${fair}, ${poor} and ${bad}.`,
    );
  }
  return { fairNs, poorNs, badNs, badLossPercent: percent.parse(badLossPercent) };
}

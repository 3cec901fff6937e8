import { quote, usageError } from '../../errors.js';
import { text } from '../../options/kinds.js';
import type { OptionKind } from '../../options/table.js';
import { formatDuration } from '../../units/duration.js';
import type { Thresholds } from '../rank/quality.js';
import { percent, queueingLimit } from '../rank/settings.js';

/** A figure that reaches its limit raises the status. */
export interface Limit {
  queueingNs?: number;
  lossPercent?: number;
}

export type Limits = Record<'warning' | 'critical', Limit>;

/** As check_ping writes it: `5ms,1%`. Either part may be left out. */
export const limit: OptionKind<Limit, string> = {
  placeholder: 'T,LOSS%',
  parse(input) {
    const typed = text('LIMIT').parse(input);
    const parts = typed.split(',').map((part) => part.trim());
    const losses = parts.filter((part) => part.endsWith('%'));
    const delays = parts.filter((part) => !part.endsWith('%'));
    if (losses.length > 1 || delays.length > 1 || /[:@~]/.test(typed)) {
      throw usageError(`${quote(typed)} is not a limit such as 5ms, 0.5% or 5ms,0.5%.`);
    }
    return {
      ...(delays[0] !== undefined && { queueingNs: queueingLimit.parse(delays[0]) }),
      ...(losses[0] !== undefined && { lossPercent: percent.parse(losses[0]) }),
    };
  },
};

/** What is not given comes from the ranking: poor warns, and bad is critical. */
export function limitsOf(
  given: Partial<Record<keyof Limits, Limit | undefined>>,
  { poorNs, badNs, badLossPercent }: Thresholds,
): Limits {
  const critical = { queueingNs: badNs, lossPercent: badLossPercent, ...given.critical };
  const warning = { queueingNs: Math.min(poorNs, critical.queueingNs), ...given.warning };
  if (
    warning.queueingNs > critical.queueingNs ||
    (warning.lossPercent ?? 0) > critical.lossPercent
  ) {
    const shown = `${formatDuration(critical.queueingNs)} and ${critical.lossPercent}%`;
    throw usageError(`--warning lies above the critical limits of ${shown}. Raise --critical.`);
  }
  return { warning, critical };
}

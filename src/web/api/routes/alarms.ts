import { alarmHistory, concerns, openAlarms } from '../../../alarms/history.js';
import { integer } from '../../../options/kinds.js';
import type { DashboardSource } from '../../source.js';
import { datesOf, DAY_MS, name, spanOf, spanParameters } from '../parameters.js';
import { readingRoute } from '../route.js';
import type { AlarmsAnswer } from '../types.js';

export const leavesAlarms = (source: DashboardSource): boolean =>
  source.role === 'agent' && Boolean(source.mesh()?.collectors.length);

export const alarmsRoute = readingRoute(
  'alarms',
  {
    source: name,
    destination: name,
    host: name,
    rule: name,
    ...spanParameters,
    limit: { kind: integer({ min: 1, max: 5000 }), default: '500' },
  },
  async ({ limit, ...asked }, { archive, source, nowMs }): Promise<AlarmsAnswer> => {
    const span = spanOf(asked, nowMs, { usualMs: 7 * DAY_MS, longestMs: 3660 * DAY_MS });
    const filter = { ...asked, ...datesOf(span), limit: limit + 1 };
    const open = (await openAlarms(archive)).filter((notice) => concerns(notice, filter));
    const history = await alarmHistory(archive, filter);
    return {
      ...span,
      open: open.slice(0, limit),
      history: history.slice(0, limit),
      alarmsElsewhere: leavesAlarms(source),
      truncated: Math.max(open.length, history.length) > limit,
    };
  },
);

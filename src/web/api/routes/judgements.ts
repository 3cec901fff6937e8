import { diagnose } from '../../../analysis/diagnose/diagnose.js';
import { availability, availabilityCsv, linkStates } from '../../../analysis/links/index.js';
import { rank } from '../../../analysis/rank/rank.js';
import { MOST_DAYS, rankingOptions } from '../../../analysis/rank/settings.js';
import { integer, text } from '../../../options/kinds.js';
import { datesOf, DAY_MS, name, spanOf, spanParameters, type Values } from '../parameters.js';
import { csvReply, readingRoute, type Reading } from '../route.js';
import { belongsTo } from '../series.js';
import type { AvailabilityAnswer, DiagnosisAnswer, LinksAnswer, RankingAnswer } from '../types.js';

export const rankingRoute = readingRoute(
  'ranking',
  {
    day: { kind: text('DAY') },
    days: { kind: integer({ min: 1, max: MOST_DAYS }), default: '1' },
    worst: rankingOptions.worst,
    source: name,
    destination: name,
    task: name,
    limit: { kind: integer({ min: 1, max: 10_000 }), default: '10000' },
  },
  async (asked, { archive, mesh, source, nowMs }): Promise<RankingAnswer> => {
    const { day, days, worst, limit, ...filter } = asked;
    const ranking = await rank(archive, { day, days, worst, filter, mesh, nowMs });
    const paths = ranking.paths.filter(belongsTo(source));
    return { ...ranking, paths: paths.slice(0, limit), pathCount: paths.length };
  },
);

const linkParameters = { link: name, host: name };

export const linksRoute = readingRoute(
  'links',
  linkParameters,
  async ({ link, host }, { archive, mesh, source, nowMs }): Promise<LinksAnswer> => ({
    nowMs,
    links: await linkStates(archive, mesh, nowMs, { link, host: host ?? source.name }),
  }),
);

const monthParameters = {
  month: { kind: text('MONTH') },
  timezone: { kind: text('ZONE') },
  ...linkParameters,
};

function availabilityOf(
  { month, timezone, link, host }: Values<typeof monthParameters>,
  { archive, mesh, source, nowMs }: Reading,
): Promise<AvailabilityAnswer> {
  return availability(archive, mesh, month, { timezone, link, host: host ?? source.name, nowMs });
}

export const availabilityRoute = readingRoute('availability', monthParameters, availabilityOf);

export const availabilityCsvRoute = readingRoute(
  'availability.csv',
  monthParameters,
  async (asked, reading) => {
    const result = await availabilityOf(asked, reading);
    return csvReply(['availability', result.month], availabilityCsv(result));
  },
);

export const diagnosisRoute = readingRoute(
  'diagnosis',
  { source: name, destination: name, ...spanParameters },
  async ({ source, destination, ...asked }, { archive, mesh, nowMs }): Promise<DiagnosisAnswer> => {
    const span = spanOf(asked, nowMs, { usualMs: DAY_MS, longestMs: 31 * DAY_MS });
    const filter = { source, destination };
    return { ...span, ...(await diagnose(archive, { filter, ...datesOf(span), mesh })) };
  },
);

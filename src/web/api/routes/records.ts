import { quote, usageError } from '../../../errors.js';
import { integer, text } from '../../../options/kinds.js';
import type { ResultRecord } from '../../../record/record.js';
import { DAY_MS, seriesParameters, spanOf, spanParameters } from '../parameters.js';
import { readingRoute } from '../route.js';
import { isPath } from '../series.js';
import type { PathsAnswer, RecordsAnswer } from '../types.js';

const MOST_PAGE_CHARACTERS = 8 * 2 ** 20;

/** Where a page begins: at a millisecond, after so many of the records that start in it. */
interface Place {
  startMs: number;
  passed: number;
}

function readPlace(typed: string): Place {
  const [, startMs, passed] = /^(-?\d{1,15})_(\d{1,9})$/.exec(typed) ?? [];
  if (passed === undefined) throw usageError(`after: ${quote(typed)} is no page's \`next\`.`);
  return { startMs: Number(startMs), passed: Number(passed) };
}

export const recordsRoute = readingRoute(
  'records',
  {
    ...seriesParameters,
    ...spanParameters,
    limit: { kind: integer({ min: 1, max: 1000 }), default: '100' },
    after: { kind: text('NEXT') },
  },
  async ({ limit, after, ...asked }, { archive, nowMs }): Promise<RecordsAnswer> => {
    const span = spanOf(asked, nowMs, { usualMs: DAY_MS / 24, longestMs: 3660 * DAY_MS });
    const from = after === undefined ? { startMs: span.sinceMs, passed: 0 } : readPlace(after);
    const filter = { ...asked, since: new Date(from.startMs), until: new Date(span.untilMs) };
    const records: ResultRecord[] = [];
    let place: Place | undefined;
    let characters = 0;
    for await (const record of archive.records(filter)) {
      const startMs = Date.parse(record.start);
      place = { startMs, passed: startMs === place?.startMs ? place.passed + 1 : 0 };
      if (startMs === from.startMs && place.passed < from.passed) continue;
      if (records.length === limit || characters > MOST_PAGE_CHARACTERS) {
        return { ...span, records, next: `${startMs}_${place.passed}` };
      }
      records.push(record);
      characters += JSON.stringify(record).length;
    }
    return { ...span, records, next: null };
  },
);

export const pathsRoute = readingRoute(
  'paths',
  seriesParameters,
  async (filter, { archive }): Promise<PathsAnswer> => {
    const paths = new Map<string, PathsAnswer['paths'][number]>();
    for (const { source, destination, test, task } of (await archive.paths(filter)).filter(
      isPath,
    )) {
      const key = JSON.stringify([source, destination]);
      const path = paths.get(key) ?? { source, destination, tests: [] };
      paths.set(key, path);
      path.tests.push({ test, task });
    }
    return { paths: [...paths.values()] };
  },
);

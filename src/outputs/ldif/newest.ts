import {
  caveatOf,
  isSmallTransfers,
  readRates,
  type Bound,
} from '../../analysis/forecast/rates.js';
import type { Archive, Series } from '../../archive/archive.js';
import { hasFigures } from '../../archive/rollup/rollup.js';
import type { ResultRecord } from '../../record/record.js';
import { hasRate } from './metrics.js';

/** How far before a series' newest record one with figures may stand in for it. */
const LOOK_BACK_MS = 86_400_000;

export interface Measurement {
  record: ResultRecord;
  bound: Bound;
  notes: string[];
}

/** As in a forecast: a sweep's best step, a search's answer, and a large transfer if there is one. */
async function newestRate(archive: Archive, series: Series, sinceMs: number, untilMs: number) {
  const histories = await readRates(archive, series, sinceMs, untilMs);
  const history = histories.find((each) => !isSmallTransfers(each)) ?? histories[0];
  const sample = history?.samples.at(-1);
  if (!history || !sample) return undefined;
  const span = { since: new Date(sample.atMs), until: new Date(untilMs) };
  for await (const record of archive.records({ ...series, ...span })) {
    if ((record.search?.rateBps ?? record.throughput?.receiveBps) !== sample.value) continue;
    return { record, bound: history.bound, notes: caveatOf(history) };
  }
  return undefined;
}

/** The newest record of a series that measured something, from `sinceMs` on. */
export async function newestMeasurement(
  archive: Archive,
  series: Series,
  newest: ResultRecord,
  sinceMs: number,
): Promise<Measurement | undefined> {
  const untilMs = Date.parse(newest.start) + 1;
  const fromMs = Math.max(sinceMs, untilMs - LOOK_BACK_MS);
  if (hasRate(series.test)) return newestRate(archive, series, fromMs, untilMs);
  let record = hasFigures(newest) ? newest : undefined;
  if (!record) {
    const span = { since: new Date(fromMs), until: new Date(untilMs) };
    for await (const earlier of archive.records({ ...series, ...span })) {
      if (hasFigures(earlier)) record = earlier;
    }
  }
  return record && { record, bound: null, notes: [] };
}

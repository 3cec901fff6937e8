import type { Series } from '../../../archive/archive.js';
import { pointOfRecord } from '../../../archive/point.js';
import { formatPercent } from '../../../outputs/text-parts.js';
import type { ResultRecord } from '../../../record/record.js';
import { OPER_STATES, worstOf, type Reading } from '../source.js';
import { freshForMs, type Cadences } from './cadence.js';
import { lostOnPath, stateOfRecord } from './loss.js';

export const NO_RECORD: Reading = {
  oper: 'Unknown',
  atMs: null,
  reason: 'no delay or rtt record',
  warnings: [],
};

export async function readingOfRecord(
  { cadences, nowMs }: { cadences: Cadences; nowMs: number },
  series: Series,
  record: ResultRecord,
  degradedPercent: number,
): Promise<Reading> {
  const point = pointOfRecord(record);
  const path = `${series.source} ${series.test === 'rtt' ? '<->' : '->'} ${series.destination}`;
  const unknown = { ...NO_RECORD, atMs: point.endMs };
  const ageMs = nowMs - point.endMs;
  if (ageMs > freshForMs(0)) {
    const cadenceMs = cadences.stated(series, record) ?? (await cadences.observed(series, record));
    if (ageMs > freshForMs(cadenceMs)) {
      return { ...unknown, reason: `${path}: no record since ${record.end.slice(0, 19)}Z` };
    }
  }
  const oper = stateOfRecord(point, degradedPercent);
  if (oper === 'Unknown') {
    const cause = record.error?.message.replace(/\.$/, '') ?? 'it sent no packet';
    return { ...unknown, reason: `${path}: the test did not run (${cause})` };
  }
  const reason = `${path}: ${formatPercent(lostOnPath(point), point.sent)} loss`;
  return { oper, atMs: point.endMs, reason: oper === 'Up' ? null : reason, warnings: [] };
}

/** The newest of the readings in the worst known state. */
export function worstReading(readings: readonly Reading[]): Reading | undefined {
  const states = readings.map(({ oper }) => oper);
  const worst = worstOf(OPER_STATES, states);
  return readings
    .filter(({ oper }) => oper === worst)
    .sort((a, b) => (b.atMs ?? 0) - (a.atMs ?? 0))[0];
}

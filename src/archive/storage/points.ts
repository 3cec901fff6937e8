import type { Filter, Route, SeriesPoints, Series } from '../archive.js';
import type { ResultRecord } from '../../record/record.js';
import { pointOfRollup } from '../point.js';
import type { Resolution } from '../rollup/index.js';
import { readRecords, readRollups, spanOf, type Run } from './read.js';
import { labelOf } from './series.js';
import { msOf } from './tables.js';

export async function* readPoints(run: Run, filter: Filter, resolution: Resolution): AsyncGenerator<SeriesPoints> {
  const found = new Map<string, SeriesPoints>();
  for await (const { start, end, rollup, ...series } of readRollups(run, filter, resolution)) {
    const label = JSON.stringify(series);
    const entry = found.get(label) ?? { series, points: [] };
    found.set(label, entry);
    entry.points.push(pointOfRollup(rollup, msOf(start), msOf(end)));
  }
  yield* found.values();
}

export async function readLatest(run: Run, filter: Filter): Promise<ResultRecord[]> {
  const found = new Map<string, ResultRecord>();
  for await (const record of readRecords(run, filter)) found.set(labelOf(record), record);
  return [...found.values()];
}

export async function readRoutes(run: Run, filter: Filter): Promise<Route[]> {
  const found = new Map<string, Route[]>();
  const { from } = spanOf(filter);
  for await (const record of readRecords(run, { test: 'trace', ...filter, since: undefined })) {
    if (!record.hops?.length) continue;
    const { source, destination, test, task } = record;
    const series: Series = { source: source.name, destination: destination.name, test, task };
    const hops = record.hops.map(({ address }) => address);
    const route = { series, startMs: Date.parse(record.start), hops, reached: record.route?.reached ?? false };
    const routes = found.get(labelOf(record)) ?? [];
    const last = routes.at(-1);
    if (last?.reached === route.reached && last.hops.join() === hops.join()) continue;
    found.set(labelOf(record), route.startMs <= from ? [route] : [...routes, route]);
  }
  return [...found.values()].flat();
}

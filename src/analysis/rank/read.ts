import type { Archive, Filter, Series } from '../../archive/archive.js';
import type { Point } from '../../archive/point.js';
import { RESOLUTIONS, type Resolution } from '../../archive/rollup/resolutions.js';
import { JUDGING_TESTS } from '../../mesh/links.js';
import type { Mesh } from '../../mesh/mesh.js';
import type { ResultRecord } from '../../record/record.js';
import { routeChanges } from '../change/routes.js';
import { pathKey, plannedSeries, seriesKey, seriesOf, type Pair } from '../series.js';
import { queueingOf, type Queueing } from './queueing.js';
import type { PathFilter } from './types.js';

export interface JudgedSeries extends Queueing {
  series: Series;
  points: Point[];
  routeChangesMs: readonly number[];
}

const compare = (a: string, b: string): number => Number(a > b) - Number(a < b);
export const byNames = (a: Pair, b: Pair): number =>
  compare(a.source, b.source) || compare(a.destination, b.destination);

export async function latestJudged(archive: Archive, filter: Filter): Promise<ResultRecord[]> {
  const lists = JUDGING_TESTS.map((test) => archive.latest({ ...filter, test }));
  return (await Promise.all(lists)).flat();
}

/** The directions of the mesh's delay and rtt tests, or without one all that were ever stored. */
export async function expectedPaths(
  archive: Archive,
  mesh: Mesh | undefined,
  filter: PathFilter,
): Promise<Pair[]> {
  if (!mesh)
    return (await archive.paths(filter)).filter(({ test }) => JUDGING_TESTS.includes(test));
  return plannedSeries(mesh)
    .filter(({ task }) => task === (filter.task ?? task))
    .filter(({ source }) => source === (filter.source ?? source))
    .filter(({ destination }) => destination === (filter.destination ?? destination));
}

async function routeChangesByPath(archive: Archive, filter: Filter) {
  const byPath = new Map<string, number[]>();
  for (const change of routeChanges(await archive.routes({ ...filter, task: undefined }))) {
    const key = pathKey(change.series);
    byPath.set(key, [...(byPath.get(key) ?? []), change.atMs]);
  }
  return byPath;
}

function uncorrectedMsOf({ start, end, clock, parameters }: ResultRecord): number {
  if (typeof clock?.skewPpm === 'number') return 0;
  // A report's bounds include a pause, which between HADES groups is half of it.
  const { reportNs, intervalNs } = parameters;
  const pauseMs = reportNs && typeof intervalNs === 'number' ? intervalNs / 1e6 : 0;
  return Math.max(0, Date.parse(end) - Date.parse(start) - pauseMs);
}

/** The delay and rtt series with their queueing. `newest` saves reading their latest records. */
export async function* readJudged(
  archive: Archive,
  filter: Filter,
  resolution: Resolution,
  newest?: ResultRecord[],
): AsyncGenerator<JudgedSeries> {
  const changes = await routeChangesByPath(archive, filter);
  let uncorrected: Map<string, number> | undefined;
  for (const test of JUDGING_TESTS) {
    const roundTrip = test === 'rtt';
    for await (const { series, points } of archive.points({ ...filter, test }, resolution)) {
      const mayDrift = !roundTrip && points.some(({ unsynchronized }) => unsynchronized > 0);
      if (mayDrift) {
        uncorrected ??= new Map(
          (newest ?? (await archive.latest({ ...filter, test })))
            .filter(({ delayNs }) => delayNs)
            .map((record) => [seriesKey(seriesOf(record)), uncorrectedMsOf(record)]),
        );
      }
      const routeChangesMs = changes.get(pathKey(series)) ?? [];
      const queueing = queueingOf(points, {
        intervalMs: RESOLUTIONS[resolution],
        roundTrip,
        routeChangesMs,
        uncorrectedMs: mayDrift ? uncorrected?.get(seriesKey(series)) : undefined,
      });
      yield { series, points, routeChangesMs, ...queueing };
    }
  }
}

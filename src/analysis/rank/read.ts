import type { Archive, Filter, Series } from '../../archive/archive.js';
import type { Point } from '../../archive/point.js';
import { RESOLUTIONS, type Resolution } from '../../archive/rollup/resolutions.js';
import type { Mesh } from '../../mesh/mesh.js';
import type { ResultRecord } from '../../record/record.js';
import { routeChanges } from '../change/routes.js';
import { queueingOf } from './queueing.js';
import type { PathFilter } from './types.js';

/** The tests that leave the path as it is. A throughput test causes its own loss and queue. */
export const JUDGED_TESTS = ['delay', 'rtt'];

export type Pair = Pick<Series, 'source' | 'destination'>;

export interface JudgedSeries {
  series: Series;
  points: Point[];
  /** For each point, above the intrinsic delay. */
  queueingNs: (number | null)[];
}

export const pathKey = ({ source, destination }: Pair): string => `${source}\0${destination}`;
export const seriesKey = (series: Series): string =>
  `${pathKey(series)}\0${series.test}\0${series.task ?? '\0'}`;

export const seriesOf = ({ source, destination, test, task }: ResultRecord): Series => ({
  source: source.name,
  destination: destination.name,
  test,
  task,
});

const compare = (a: string, b: string): number => Number(a > b) - Number(a < b);
export const byNames = (a: Pair, b: Pair): number =>
  compare(a.source, b.source) || compare(a.destination, b.destination);

export async function latestJudged(archive: Archive, filter: Filter): Promise<ResultRecord[]> {
  const lists = JUDGED_TESTS.map((test) => archive.latest({ ...filter, test }));
  return (await Promise.all(lists)).flat();
}

/** The directions of the mesh's delay and rtt tests, or without one all that were ever stored. */
export async function expectedPaths(
  archive: Archive,
  mesh: Mesh | undefined,
  filter: PathFilter,
): Promise<Pair[]> {
  if (!mesh) return (await archive.paths(filter)).filter(({ test }) => JUDGED_TESTS.includes(test));
  return [...mesh.tasks.values()]
    .filter(({ probe }) => JUDGED_TESTS.includes(probe.name))
    .filter(({ name }) => filter.task === undefined || filter.task === name)
    .flatMap(({ paths, inputs }) => {
      const direction = typeof inputs.direction === 'string' ? inputs.direction : 'to';
      const way = direction.trim().toLowerCase();
      return paths.flatMap(({ from, to = from }) => [
        ...(way === 'from' ? [] : [{ source: from, destination: to }]),
        ...(way === 'to' ? [] : [{ source: to, destination: from }]),
      ]);
    })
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
  for (const test of JUDGED_TESTS) {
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
      const queueingNs = queueingOf(points, {
        intervalMs: RESOLUTIONS[resolution],
        roundTrip,
        routeChangesMs: changes.get(pathKey(series)) ?? [],
        uncorrectedMs: mayDrift ? uncorrected?.get(seriesKey(series)) : undefined,
      });
      yield { series, points, queueingNs };
    }
  }
}

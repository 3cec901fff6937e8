import type { Series } from '../archive/archive.js';
import { JUDGING_TESTS } from '../mesh/links.js';
import type { Mesh } from '../mesh/mesh.js';
import type { ResultRecord } from '../record/record.js';

export type Pair = Pick<Series, 'source' | 'destination'>;

export const pathKey = ({ source, destination }: Pair): string => `${source}\0${destination}`;
export const seriesKey = (series: Series): string =>
  `${pathKey(series)}\0${series.test}\0${series.task ?? '\0'}`;

export const seriesOf = ({ source, destination, test, task }: ResultRecord): Series => ({
  source: source.name,
  destination: destination.name,
  test,
  task,
});

/** The delay and rtt series that the mesh's tasks should give. */
export function plannedSeries(mesh: Mesh | undefined): Series[] {
  return [...(mesh?.tasks.values() ?? [])]
    .filter(({ probe, when }) => JUDGING_TESTS.includes(probe.name) && when.kind !== 'demand')
    .flatMap(({ name, probe, paths, inputs }) => {
      const direction = probe.options.direction?.kind.parse(inputs.direction ?? 'to') ?? 'to';
      const common = { test: probe.name, task: name };
      return paths.flatMap(({ from, to = from }) => [
        ...(direction === 'from' ? [] : [{ source: from, destination: to, ...common }]),
        ...(direction === 'to' ? [] : [{ source: to, destination: from, ...common }]),
      ]);
    });
}

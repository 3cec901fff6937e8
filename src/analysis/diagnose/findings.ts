import type { Series, SeriesPoints } from '../../archive/archive.js';
import type { Mesh } from '../../mesh/mesh.js';
import { changesOf } from '../change/changes.js';
import type { Sensitivity } from '../change/figures.js';
import { routeHistories, type TracedRoute } from '../change/routes.js';
import { groupBy } from '../change/statistics.js';
import { absencesOf } from './absence.js';
import { describe } from './describe.js';
import type { Finding } from './finding.js';
import { incidentsOf } from './incidents.js';
import { withRecurrences } from './recurrence.js';
import type { Scene } from './scene.js';
import { Topology } from './topology.js';
import { keyOf, troublesOf, type Trouble } from './troubles.js';

export interface Setting {
  sinceMs: number;
  untilMs: number;
  mesh?: Mesh | undefined;
  sensitivity?: Sensitivity | undefined;
}

const isProbe = ({ test }: Series): boolean => test === 'delay' || test === 'rtt';

/** A task that was taken out of the mesh, or that keeps office hours, owes no records. */
function isRegular(series: Series, mesh: Mesh | undefined): boolean {
  if (series.task === null || !isProbe(series)) return false;
  if (!mesh) return true;
  const kind = mesh.tasks.get(series.task)?.when.kind;
  const known = mesh.hosts.has(series.source) && mesh.hosts.has(series.destination);
  return known && kind !== undefined && kind !== 'cron';
}

/** `dueMs` is when records should have arrived up to; by default, as far as the same task's have. */
export function troublesIn(
  all: readonly SeriesPoints[],
  setting: Setting,
  dueMs?: number,
): Trouble[] {
  const { untilMs, mesh, sensitivity } = setting;
  const tasks = groupBy(all, ({ series }) => `${series.test} ${series.task ?? ''}`);
  return [...tasks.values()].flatMap((task) => {
    const newestMs =
      dueMs ?? task.reduce((most, { points }) => Math.max(most, points.at(-1)?.startMs ?? 0), 0);
    return task.flatMap((own) => {
      const expected = { regular: isRegular(own.series, mesh), newestMs, untilMs };
      const changes = changesOf(own.points, sensitivity);
      return troublesOf(own, [...absencesOf(own.points, expected), ...changes], untilMs);
    });
  });
}

export function sceneOf(
  all: readonly SeriesPoints[],
  troubles: readonly Trouble[],
  routes: readonly TracedRoute[],
  { sinceMs, untilMs }: Setting,
): Scene {
  const traces = all.filter(({ series }) => series.test === 'trace');
  const probes = all.filter(({ series }) => isProbe(series));
  return {
    untilMs,
    measurements: all.filter(({ series }) => series.test !== 'trace'),
    probes: groupBy(probes, ({ series }) => keyOf(series)),
    troubles: groupBy(troubles, ({ series }) => keyOf(series)),
    topology: new Topology(routeHistories(routes), traces, sinceMs),
  };
}

/** Those that touch a series that was `asked` about: what still lasts first, then the latest. */
export function findingsOf(
  scene: Scene,
  asked: (series: Series) => boolean = () => true,
  mesh?: Mesh,
): Finding[] {
  const drafts = incidentsOf(scene)
    .filter(({ troubles }) => troubles.some(({ series }) => asked(series)))
    .map((incident) => describe(incident, scene, { asked, mesh }));
  return withRecurrences(drafts).sort(
    (a, b) => Number(b.endMs === null) - Number(a.endMs === null) || b.startMs - a.startMs,
  );
}

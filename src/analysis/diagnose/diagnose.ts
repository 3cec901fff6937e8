import type { Archive, Series, SeriesPoints } from '../../archive/archive.js';
import { DAY_MS, msOf } from '../../archive/storage/tables.js';
import { usageError } from '../../errors.js';
import type { Mesh } from '../../mesh/mesh.js';
import type { Instant } from '../../units/time.js';
import { DEFAULT_SENSITIVITY, type Sensitivity } from '../change/figures.js';
import { routeChanges } from '../change/routes.js';
import { signalsOf, type Signal } from '../change/signals.js';
import { evidenceOf } from './evidence.js';
import type { Finding } from './finding.js';
import { findingsOf, sceneOf, troublesIn, type Setting } from './findings.js';
import { readPoints, spanFilter, type Selection } from './read.js';
import { unheardHosts } from './unheard.js';

/** Troubles whose single records are looked at, those that were asked about first. */
const MOST_EXAMINED = 300;

export interface DiagnoseOptions {
  /** Other paths are still read as witnesses, once one of these shows a change. */
  filter?: Selection | undefined;
  /** By default a day before `until`. */
  since?: Instant | Date | undefined;
  /** By default now. */
  until?: Instant | Date | undefined;
  mesh?: Mesh | undefined;
  sensitivity?: Partial<Sensitivity> | undefined;
}

export interface Diagnosis {
  /** What still lasts comes first, and then the latest. */
  findings: Finding[];
  /** The series that the filter picks and that have data. With none, no findings prove nothing. */
  series: number;
  /** Those of them with too few points to show a change. */
  sparse: number;
}

const LEAST_POINTS = 6;

function settingOf({ since, until, mesh, sensitivity }: DiagnoseOptions): Setting {
  const endMs = msOf(until ?? new Date());
  const sinceMs = since === undefined ? endMs - DAY_MS : msOf(since);
  if (!(sinceMs < endMs)) throw usageError('The period of a diagnosis must start before it ends.');
  // No records are owed for a time that is yet to come.
  const untilMs = Math.min(endMs, Date.now());
  const { delayNs = DEFAULT_SENSITIVITY.delayNs, lossRatio = DEFAULT_SENSITIVITY.lossRatio } =
    sensitivity ?? {};
  if (!(delayNs > 0 && lossRatio > 0)) throw usageError('A sensitivity must be above zero.');
  return { sinceMs, untilMs, mesh, sensitivity: { delayNs, lossRatio } };
}

const idOf = ({ series: { source, destination, test, task } }: SeriesPoints): string =>
  JSON.stringify([source, destination, test, task]);

/** The whole mesh, with the chosen series and their ways back at their own finer resolution. */
async function withWitnesses(
  archive: Archive,
  chosen: SeriesPoints[],
  filter: Selection,
  setting: Setting,
): Promise<SeriesPoints[]> {
  const reverse = { ...filter, source: filter.destination, destination: filter.source };
  const all = [
    ...(await readPoints(archive, {}, setting)),
    ...(await readPoints(archive, reverse, setting)),
    ...chosen,
  ];
  return [...new Map(all.map((each) => [idOf(each), each])).values()];
}

/** What changed in a period, and why. */
export async function diagnose(
  archive: Archive,
  options: DiagnoseOptions = {},
): Promise<Diagnosis> {
  const setting = settingOf(options);
  const { source, destination, test, task } = options.filter ?? {};
  const filter = { source, destination, test, task };
  const wanted = Object.entries(filter).filter(([, value]) => value !== undefined);
  const asked = (series: Series) =>
    wanted.every(([key, value]) => series[key as keyof Series] === value);

  let all = await readPoints(archive, filter, setting);
  const sparse = all.filter(({ points }) => points.length < LEAST_POINTS).length;
  const counts = { series: all.length, sparse };
  const traces = { test: 'trace', ...spanFilter(setting) };
  if (wanted.length > 0) {
    const rerouted = routeChanges(await archive.routes({ source, destination, ...traces }));
    const quiet = rerouted.length + troublesIn(all, setting, setting.untilMs).length === 0;
    if (quiet && all.length > 0) return { findings: [], ...counts };
    all = await withWitnesses(archive, all, filter, setting);
  }

  const troubles = troublesIn(all, setting);
  const first = troubles.toSorted((a, b) => Number(asked(b.series)) - Number(asked(a.series)));
  for (const trouble of first.slice(0, MOST_EXAMINED)) {
    trouble.evidence = await evidenceOf(archive, trouble, setting.untilMs);
  }
  const routes = await archive.routes(traces);
  const matter = troubles.length > 0 || routeChanges(routes).length > 0;
  const traced = matter ? await readPoints(archive, {}, setting, ['trace']) : [];
  const scene = sceneOf([...all, ...traced], troubles, routes, setting);
  const unheard = unheardHosts(all, setting).filter(
    ({ host }) => wanted.length === 0 || host === source || host === destination,
  );
  return { findings: [...unheard, ...findingsOf(scene, asked, setting.mesh)], ...counts };
}

/** The points outside their control limits, series by series. */
export async function chartSignals(
  archive: Archive,
  options: DiagnoseOptions,
): Promise<{ series: Series; signals: Signal[] }[]> {
  const setting = settingOf(options);
  const all = await readPoints(archive, options.filter ?? {}, setting);
  return all.map(({ series, points }) => ({
    series,
    signals: signalsOf(points, setting.sensitivity),
  }));
}

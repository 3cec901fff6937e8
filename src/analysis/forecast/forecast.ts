import type { Archive, Filter, Series } from '../../archive/archive.js';
import { pointOfRecord } from '../../archive/point.js';
import { usageError } from '../../errors.js';
import type { Mesh } from '../../mesh/mesh.js';
import { resolveOptions } from '../../options/table.js';
import { counted } from '../../outputs/text-parts.js';
import type { ResultRecord } from '../../record/record.js';
import { formatDuration } from '../../units/duration.js';
import { maxAgeMsOf } from '../freshness.js';
import { networkLossPercent } from '../rank/quality.js';
import { byNames } from '../rank/read.js';
import { seriesKey } from '../series.js';
import { FEWEST_JUDGED, forecastOf, spacingOf, type Prediction } from './contest.js';
import { NO_HISTORY, readHistory, type History } from './history.js';
import { RATE_TESTS } from './rates.js';
import { forecastOptions, type Figure } from './settings.js';

export interface ForecastOptions {
  filter?: Pick<Filter, 'source' | 'destination' | 'test' | 'task'> | undefined;
  /** By default all that each series has. */
  figure?: Figure | undefined;
  /** Such as `6h`, from now. By default the forecast is for the next measurement. */
  ahead?: string | undefined;
  /** How far to look back from each series' newest record; `14d` by default. */
  history?: string | undefined;
  /** Tells how often each task should run. */
  mesh?: Mesh | undefined;
  /** Later records are not read. */
  nowMs?: number | undefined;
}

type Nullable<Fields> = { [Name in keyof Fields]: Fields[Name] | null };

/** The fields of the prediction are null where the history is too short. */
export interface Forecast
  extends Series, Nullable<Prediction>, Pick<History, 'kind' | 'bound' | 'resolution' | 'notes'> {
  figure: Figure;
  unit: 'bit/s' | 'ns' | '%';
  status: 'ok' | 'stale' | 'too-little-history';
  samples: number;
  /** The usual pause between them. */
  spacingMs: number | null;
  /** Since the end of the newest. */
  ageMs: number | null;
}

const UNITS = { throughput: 'bit/s', delay: 'ns', rtt: 'ns', loss: '%' } as const;

const NO_PREDICTION: Nullable<Prediction> = {
  forMs: null,
  value: null,
  predictor: null,
  error: null,
  rmsError: null,
  overallError: null,
  judged: null,
  predictors: null,
};

/** A throughput test causes its own loss and queue, so it gives neither. */
function figuresOf(test: string): Figure[] {
  if (test === 'delay' || test === 'rtt') return [test, 'loss'];
  return RATE_TESTS.includes(test) ? ['throughput'] : [];
}

export function checkedNow(nowMs = Date.now()): number {
  if (typeof nowMs === 'number' && Math.abs(nowMs) < 8e15) return Math.floor(nowMs);
  throw usageError('nowMs must be a time in milliseconds since 1970.');
}

function troubleOf(newest: ResultRecord | undefined): string[] {
  if (!newest) return ['the archive holds no record of it for this time'];
  if (newest.status === 'failed') {
    return [`the newest test failed: ${newest.error?.message.replace(/\.$/, '') ?? 'no cause'}`];
  }
  return networkLossPercent(pointOfRecord(newest)) === 100
    ? ['the newest test lost every packet']
    : [];
}

interface Occasion {
  nowMs: number;
  forMs: number | undefined;
  mesh: Mesh | undefined;
  newest: ResultRecord | undefined;
}

function judge(series: Series, figure: Figure, history: History, occasion: Occasion): Forecast {
  const { samples, newestMs, kind, bound, resolution } = history;
  const { nowMs, forMs, mesh, newest } = occasion;
  // By absolute error, a path that loses packets now and then would be forecast to lose none.
  const judgeBy = figure === 'loss' ? 'squared' : 'absolute';
  const prediction = forecastOf(samples, { forMs, judgeBy });
  const spacingMs = spacingOf(samples);
  const ageMs = newestMs === null ? null : Math.max(0, nowMs - newestMs);
  const maxAgeMs = Math.max(3 * (spacingMs ?? 0), newest ? maxAgeMsOf(newest, [], mesh) : 0);
  const stale = ageMs !== null && spacingMs !== null && ageMs > maxAgeMs;
  const need =
    samples.length > FEWEST_JUDGED
      ? 'over too short a time to judge such a forecast'
      : `where ${FEWEST_JUDGED + 1} are needed`;
  const notes = [
    ...(prediction ? [] : [`too little history: ${counted(samples.length, 'sample')}, ${need}`]),
    ...(stale ? [`stale: no sample for ${formatDuration(ageMs * 1e6)}`] : []),
    ...troubleOf(newest),
    ...history.notes,
  ];
  return {
    ...series,
    figure,
    unit: UNITS[figure],
    status: prediction ? (stale ? 'stale' : 'ok') : 'too-little-history',
    ...{ kind, bound, ...(prediction ?? NO_PREDICTION) },
    ...{ samples: samples.length, resolution, spacingMs, ageMs, notes },
  };
}

/** A forecast for each figure of each series that the filter picks, in the order of the names. */
export async function forecast(
  archive: Archive,
  { filter = {}, mesh, nowMs: givenMs, ...inputs }: ForecastOptions = {},
): Promise<Forecast[]> {
  const { figure: wanted, ahead, history } = resolveOptions(forecastOptions, inputs);
  const nowMs = checkedNow(givenMs);
  const forMs = ahead === undefined ? undefined : nowMs + Math.round(ahead / 1e6);
  const forecasts: Forecast[] = [];
  const paths = await archive.paths(filter);
  paths.sort((a, b) => byNames(a, b) || (seriesKey(a) < seriesKey(b) ? -1 : 1));
  for (const series of paths) {
    const figures = figuresOf(series.test).filter((figure) => figure === (wanted ?? figure));
    if (figures.length === 0) continue;
    const [newest] = await archive.latest({ ...series, until: new Date(nowMs) });
    const untilMs = newest ? Date.parse(newest.start) + 1 : nowMs;
    const span = { sinceMs: untilMs - Math.round(history / 1e6), untilMs, nowMs };
    const historyOf = newest ? await readHistory(archive, series, span) : () => NO_HISTORY;
    for (const figure of figures) {
      forecasts.push(judge(series, figure, historyOf(figure), { nowMs, forMs, mesh, newest }));
    }
  }
  return forecasts;
}

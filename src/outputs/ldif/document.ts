import { forecast, type Forecast } from '../../analysis/forecast/forecast.js';
import { forecastOptions } from '../../analysis/forecast/settings.js';
import { byNames } from '../../analysis/rank/read.js';
import type { Series } from '../../archive/archive.js';
import { msOf } from '../../archive/storage/tables.js';
import { usageError } from '../../errors.js';
import { resolveOptions } from '../../options/table.js';
import type { ResultRecord } from '../../record/record.js';
import type { DocumentFormat } from '../documents.js';
import {
  amountOf,
  hasMetrics,
  hasRate,
  metricOfForecast,
  metricsOf,
  settingsOf,
} from './metrics.js';
import type { Metric } from './metrics.js';
import { newestMeasurement, type Measurement } from './newest.js';
import { checkDn, entryText, timeText, type Attribute } from './syntax.js';
import { Tree } from './tree.js';

type Parameters = Record<string, string | number | boolean | null | undefined>;

const GRID = 'Mds-Vo-name=datagrid,o=grid';
const GRID_ENTRIES =
  entryText('o=grid', [
    ['objectClass', 'organization'],
    ['o', 'grid'],
  ]) +
  entryText(GRID, [
    ['objectClass', 'MdsVo'],
    ['Mds-Vo-name', 'datagrid'],
  ]);

/** A forecast holds until this many more samples should have come. */
const VALID_SPACINGS = 3;

function seriesOf({ source, destination, test, task }: ResultRecord): Series {
  return { source: source.name, destination: destination.name, test, task };
}

function idOf({ test, task }: Series, metric: Metric): string {
  return [`test:${test}`, ...(task === null ? [] : [`task:${task}`]), metric].join('/');
}

function metricAttributes(
  metric: Metric,
  [name, figure]: readonly [string, number],
  parameters: Parameters,
  notes: readonly string[],
): Attribute[] {
  const { value, unit, integer, whole } = amountOf(metric, figure);
  return [
    ['MetricName', metric],
    [name, value],
    ['MetricUnit', unit],
    ...Object.entries(parameters).flatMap(([key, each]): Attribute[] =>
      each === null || each === undefined ? [] : [['Parameter', `${key}:${String(each)}`]],
    ),
    ['pathgaugeValue', integer],
    ['pathgaugeUnit', whole],
    ['pathgaugeNote', notes.join('; ')],
  ];
}

/** A reader who knows only DataGrid's attributes finds among the parameters what limits a figure. */
function clockOf(metric: Metric, record: ResultRecord | undefined): Parameters {
  const doubtful = metric === 'onewaydelay' && record?.clock?.synchronized === false;
  return doubtful ? { clock: 'unsynchronized' } : {};
}

function measurementEntries(
  tree: Tree,
  { record, bound, notes }: Measurement,
  newest: ResultRecord,
  forecasts: readonly Forecast[],
) {
  const series = seriesOf(record);
  const remarks = [
    ...notes,
    ...(record.warnings ?? []).map(({ code }) => `warning: ${code}`),
    ...(newest.status === 'failed' ? ['the newest test failed'] : []),
  ];
  // Only a forecast knows how often the series is measured.
  const overdue = forecasts.length > 0 && forecasts.every(({ status }) => status === 'stale');
  const state = overdue || newest.status === 'failed' ? 'stale' : undefined;
  return metricsOf(record).map(([metric, figure]) => {
    const parameters = {
      ...settingsOf(record),
      task: series.task,
      bound,
      state,
      ...clockOf(metric, record),
    };
    return tree.leaf(
      series,
      'NetworkMeasurement',
      ['NMMeasureId', idOf(series, metric)],
      [
        ...metricAttributes(metric, ['MetricValue', figure], parameters, remarks),
        ['MetricTime', timeText(Date.parse(record.end))],
      ],
    );
  });
}

function predictionEntries(tree: Tree, of: Forecast, nowMs: number, record?: ResultRecord) {
  const { value, error, ageMs, spacingMs, task, bound, predictor, notes } = of;
  const metric = metricOfForecast(of);
  if (!metric || value === null || error === null || ageMs === null || spacingMs === null)
    return [];
  const fromMs = nowMs - ageMs;
  // Transfers differ in their settings, and the forecast is over all of them.
  const settings = record && !record.transfer ? settingsOf(record) : {};
  const state = of.status === 'stale' ? 'stale' : undefined;
  const parameters = { ...settings, task, bound, predictor, state, ...clockOf(metric, record) };
  return tree.leaf(
    of,
    'NetworkPrediction',
    ['NMPredictId', `${idOf(of, metric)}/forecast`],
    [
      ...metricAttributes(metric, ['MetricPrediction', value], parameters, notes),
      ['pathgaugeError', amountOf(metric, error).integer],
      ['PredictTime', timeText(fromMs)],
      ['PredictExpire', timeText(fromMs + VALID_SPACINGS * spacingMs)],
    ],
  );
}

/**
 * The newest measurements and the forecasts in DataGrid's tree. It has no `version:` line, which
 * slapadd would refuse.
 */
export const ldifDocument: DocumentFormat = async function* (archive, query) {
  const { filter, resolution, mesh, base, history } = query;
  if (resolution) throw usageError('--format ldif has the newest figures, and no --resolution.');
  if (base !== undefined) checkDn(base);
  // A wrong value is refused before anything is written.
  resolveOptions(forecastOptions, { history });
  const nowMs = Math.min(filter.until === undefined ? Infinity : msOf(filter.until), Date.now());
  const sinceMs = filter.since === undefined ? -Infinity : msOf(filter.since);
  const tree = new Tree(base ?? GRID, mesh);
  const latest = (await archive.latest(filter)).filter(({ test }) => hasMetrics(test));
  latest.sort((a, b) => byNames(seriesOf(a), seriesOf(b)));
  if (base === undefined) yield GRID_ENTRIES;
  let count = 0;
  for (const newest of latest) {
    const series = seriesOf(newest);
    const measured = await newestMeasurement(archive, series, newest, sinceMs);
    const forecasts = await forecast(archive, {
      filter: series,
      mesh,
      nowMs,
      history: hasRate(series.test) ? undefined : history,
    });
    const entries = [
      ...(measured ? measurementEntries(tree, measured, newest, forecasts) : []),
      ...forecasts.flatMap((each) => predictionEntries(tree, each, nowMs, measured?.record)),
    ];
    count += entries.length;
    yield entries.join('');
  }
  yield tree.targets();
  return count;
};

import type { Forecast } from '../../analysis/forecast/forecast.js';
import { networkLossPercent } from '../../analysis/rank/quality.js';
import { pointOfRecord } from '../../archive/point.js';
import type { ResultRecord } from '../../record/record.js';

/** `whole` is the unit of the integer that a directory can compare. Figures come in `perUnit`ths. */
const MS = { unit: 'ms', perUnit: 1e6, whole: 'ns', toWhole: Math.round };
const US = { ...MS, unit: 'us', perUnit: 1e3 };
const RATE = { unit: 'bit/s', perUnit: 1, whole: 'bit/s', toWhole: Math.round };
const HOPS = { ...RATE, unit: undefined, whole: undefined };
const LOSS = {
  unit: '%',
  perUnit: 1,
  whole: 'ppm',
  // Some loss is never none.
  toWhole: (percent: number) => Math.max(Math.round(percent * 1e4), Math.sign(percent)),
};

/** DataGrid's names and units. */
const METRICS = {
  onewaydelay: MS,
  rtt: MS,
  rttmin: MS,
  rttavg: MS,
  rttmax: MS,
  onewayloss: LOSS,
  twowayloss: LOSS,
  onewayipdv: US,
  twowayipdv: US,
  tcpthroughput: RATE,
  udpthroughput: RATE,
  wirerate: RATE,
  hopcount: HOPS,
  gridftpthroughput: RATE,
};

export type Metric = keyof typeof METRICS;

const THROUGHPUTS = new Map<string, Metric>([
  ['tcp', 'tcpthroughput'],
  ['udp', 'udpthroughput'],
  ['gridftp', 'gridftpthroughput'],
]);

export const hasRate = (test: string): boolean => THROUGHPUTS.has(test);
export const hasMetrics = (test: string): boolean =>
  hasRate(test) || ['delay', 'rtt', 'trace'].includes(test);

function figuresOf(record: ResultRecord): Partial<Record<Metric, number | null | undefined>> {
  const { test, throughput, search, route } = record;
  const rate = THROUGHPUTS.get(test);
  if (rate && search) return { [rate]: search.rateBps };
  // A throughput test causes its own loss and queue, so it gives neither.
  if (rate) return { [rate]: throughput?.receiveBps, wirerate: throughput?.wireBps };
  if (test === 'trace') return { hopcount: route?.reached ? record.hops?.length : null };
  const point = pointOfRecord(record);
  const loss = networkLossPercent(point);
  if (test === 'delay') {
    const onewaydelay = point.clockEvents > 0 ? null : point.medianNs;
    return { onewaydelay, onewayloss: loss, onewayipdv: point.ipdvP95Ns };
  }
  return {
    rtt: point.medianNs,
    rttmin: point.minNs,
    rttavg: record.echoNs?.mean,
    rttmax: point.maxNs,
    twowayloss: loss,
    twowayipdv: point.ipdvP95Ns,
  };
}

/** What a record measured, in the record's own units and with loss in percent. */
export function metricsOf(record: ResultRecord): [Metric, number][] {
  return Object.entries(figuresOf(record)).filter(
    (pair): pair is [Metric, number] => typeof pair[1] === 'number',
  );
}

export function metricOfForecast({ test, figure }: Forecast): Metric | undefined {
  if (figure === 'loss') return test === 'rtt' ? 'twowayloss' : 'onewayloss';
  if (figure === 'throughput') return THROUGHPUTS.get(test);
  return figure === 'rtt' ? 'rtt' : 'onewaydelay';
}

const plain = new Intl.NumberFormat('en', {
  useGrouping: false,
  maximumFractionDigits: 6,
  signDisplay: 'negative',
});

/** A figure in DataGrid's unit and as an integer, both without an exponent. */
export function amountOf(metric: Metric, figure: number) {
  const { unit, perUnit, whole, toWhole } = METRICS[metric];
  const value = unit === '%' ? figure : toWhole(figure) / perUnit;
  return { value: plain.format(value), unit, integer: plain.format(toWhole(figure)), whole };
}

/** The schema's three parameters, as far as the record tells them. */
export function settingsOf({ parameters, destination, tcp, transfer }: ResultRecord) {
  const { payload, streams } = parameters;
  const { address } = destination;
  // UDP and ICMP both have 8 bytes of header.
  const headers = address === null ? null : address.includes(':') ? 48 : 28;
  return {
    packetsize: typeof payload === 'number' && headers !== null ? payload + headers : undefined,
    streams: transfer?.streams ?? streams,
    buffersize: transfer?.bufferBytes ?? tcp?.bufferBytes.sender,
  };
}

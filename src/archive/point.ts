import type { ResultRecord } from '../record/record.js';
import { COUNTERS, countersOf, hasFigures, type Rollup } from './rollup/rollup.js';
import { percentilesOf } from './rollup/spread.js';

/** The few figures that analysis needs of one series over one interval, or of one record. */
export interface Point {
  startMs: number;
  endMs: number;
  /** Records that ran, wholly or in part. */
  measured: number;
  /** Records that could not measure. A deferred one is neither. */
  failed: number;
  sent: number;
  lost: number;
  droppedByHost: number;
  duplicates: number;
  reordered: number;
  /** The one-way delay, or the round trip where the test has only that. */
  minNs: number | null;
  medianNs: number | null;
  p95Ns: number | null;
  maxNs: number | null;
  /** Above each record's own minimum, and so free of offset, skew and steps between records. */
  queueingP95Ns: number | null;
  /** The mean of the records' figures. */
  ipdvP95Ns: number | null;
  /** The mean of the records' `receiveBps`. */
  throughputBps: number | null;
  /** Records with an unsynchronized clock. */
  unsynchronized: number;
  /** Steps, leap seconds and warnings of an offset. A record counts once for each that it has. */
  clockEvents: number;
}

type Figures = Pick<Point, Extract<keyof Point, `${string}Ns` | `${string}Bps`>>;

function pointOf(startMs: number, endMs: number, counters: readonly number[], of: Figures): Point {
  const count = (name: (typeof COUNTERS)[number]): number => counters[COUNTERS.indexOf(name)] ?? 0;
  return {
    startMs,
    endMs,
    measured: count('ok') + count('partial'),
    failed: count('failed'),
    sent: count('sent'),
    lost: count('lost'),
    droppedByHost: count('droppedByHost'),
    duplicates: count('duplicates'),
    reordered: count('reordered'),
    minNs: of.minNs,
    medianNs: of.medianNs,
    p95Ns: of.p95Ns,
    maxNs: of.maxNs,
    queueingP95Ns: of.queueingP95Ns,
    ipdvP95Ns: of.ipdvP95Ns,
    throughputBps: of.throughputBps,
    unsynchronized: count('unsynchronized'),
    clockEvents: count('stepped') + count('leapSecond') + count('offset'),
  };
}

/** As in a rollup, a test that did not run and a step of a rate search have no figures. */
export function pointOfRecord(record: ResultRecord): Point {
  const ran = hasFigures(record) ? record : undefined;
  const delay = ran?.delayNs ?? ran?.roundTripNs;
  return pointOf(Date.parse(record.start), Date.parse(record.end), countersOf(record), {
    minNs: delay?.min ?? null,
    medianNs: delay?.median ?? null,
    p95Ns: delay?.p95 ?? null,
    maxNs: delay?.max ?? null,
    queueingP95Ns: ran?.queueingNs?.p95 ?? null,
    ipdvP95Ns: ran?.ipdvNs?.p95 ?? null,
    throughputBps: ran?.throughput?.receiveBps ?? null,
  });
}

/** Means are rounded to whole numbers. */
export function pointOfRollup(rollup: Rollup, startMs: number, endMs: number): Point {
  const mean = (name: string): number | null => {
    const gauge = rollup.gauges.find((each) => each.name === name);
    return gauge ? Math.round(gauge.sum / gauge.count) + 0 : null;
  };
  const delay = rollup.delay ?? rollup.roundTrip;
  const percentiles = delay && percentilesOf(delay);
  return pointOf(startMs, endMs, rollup.counters, {
    minNs: delay?.min ?? null,
    medianNs: percentiles?.median ?? null,
    p95Ns: percentiles?.p95 ?? null,
    maxNs: delay?.max ?? null,
    queueingP95Ns: rollup.queueing && percentilesOf(rollup.queueing).p95,
    ipdvP95Ns: mean('ipdvNs.p95'),
    throughputBps: mean('throughput.receiveBps'),
  });
}

import { describes, MAX_VALUE, shifted, type Sketch } from '../../metrics/sketch.js';
import type { Distribution, ResultRecord } from '../../record/record.js';
import { gaugesOf, mergeGauges, type Gauge } from './gauges.js';
import {
  mergeSpreads,
  sketchedSpread,
  spreadFigures,
  unsketchedSpread,
  type Spread,
  type SpreadFigures,
} from './spread.js';

export const STATUSES = ['ok', 'partial', 'failed', 'deferred'] as const;
export const PACKET_COUNTS = [
  'scheduled',
  'sent',
  'received',
  'lost',
  'duplicates',
  'reordered',
  'droppedByHost',
] as const;
export const CLOCK_TROUBLES = ['unsynchronized', 'stepped', 'leapSecond', 'offset'] as const;
export const COUNTERS = [...STATUSES, 'warned', ...CLOCK_TROUBLES, ...PACKET_COUNTS] as const;

/** What is kept of any number of records of one path. It is never changed in place. */
export interface Rollup {
  /** In the order of `COUNTERS`. */
  readonly counters: readonly number[];
  readonly delay: Spread | null;
  readonly roundTrip: Spread | null;
  readonly queueing: Spread | null;
  /** By rising name. */
  readonly gauges: readonly Gauge[];
}

export interface RollupFigures {
  /** `warned` counts those with a warning. */
  records: Record<'total' | (typeof STATUSES)[number] | 'warned', number>;
  /** Runs that did not happen. One record may stand for many. */
  skippedRuns: number;
  /** Null where no test sent a packet, which is therefore never read as loss. */
  packets: Record<(typeof PACKET_COUNTS)[number], number> | null;
  delayNs: SpreadFigures | null;
  roundTripNs: SpreadFigures | null;
  /** Each packet's delay above the minimum of its own record. */
  queueingNs: SpreadFigures | null;
  /** Records with each kind of trouble. */
  clock: Record<(typeof CLOCK_TROUBLES)[number], number>;
  /** By their paths in the record, such as `throughput.receiveBps`. Each record weighs the same. */
  figures: Record<string, { count: number; min: number; mean: number; max: number }>;
}

/** Null for figures that no packets could have given, as an ingested record may hold. */
function usable(figures: Distribution | null | undefined): Distribution | null {
  if (!figures) return null;
  const [min, max] = [Math.round(figures.min) + 0, Math.round(figures.max) + 0];
  return -MAX_VALUE <= min && min <= max && max <= MAX_VALUE ? { ...figures, min, max } : null;
}

function sketchIn(record: ResultRecord, { min, max }: Distribution): Sketch | undefined {
  if (!record.delaySketch || !record.packets) return undefined;
  const cells = Buffer.from(record.delaySketch, 'base64');
  return describes(cells, record.packets.received, max - min) ? { base: 0, cells } : undefined;
}

function spreadsOf(record: ResultRecord): Pick<Rollup, 'delay' | 'roundTrip' | 'queueing'> {
  const samples = record.packets?.received ?? 1;
  const delay = usable(record.delayNs);
  const roundTrip = usable(record.roundTripNs);
  const queueing = usable(record.queueingNs);
  const main = delay ?? roundTrip;
  const sketch = main ? sketchIn(record, main) : undefined;
  const spread = (figures: Distribution | null, of: Sketch | undefined): Spread | null => {
    if (!figures || samples === 0) return null;
    return of ? sketchedSpread(figures, samples, of) : unsketchedSpread(figures, samples);
  };
  const moved = main && sketch ? shifted(sketch, main.min) : undefined;
  // Queueing from which the clocks' skew was taken out is not what the sketch holds.
  const plain =
    main &&
    queueing?.min === 0 &&
    (['median', 'p95', 'p99', 'max'] as const).every((at) => queueing[at] === main[at] - main.min);
  return {
    delay: spread(delay, moved),
    roundTrip: spread(roundTrip, delay ? undefined : moved),
    queueing: spread(queueing, plain ? sketch : undefined),
  };
}

const SKIPPED_RUNS = 'skipped.runs';
const ALWAYS_KEPT = ['search.rateBps', SKIPPED_RUNS];

/** The steps of a rate search overload the path on purpose, so only the answer counts. */
export const hasFigures = ({ status, series }: ResultRecord): boolean =>
  (status === 'ok' || status === 'partial') && series?.kind !== 'search';

export function countersOf(record: ResultRecord): number[] {
  const { status, clock, warnings = [] } = record;
  const ran = hasFigures(record);
  const counters = STATUSES.map((each) => Number(each === status));
  counters.push(
    Number(warnings.length > 0),
    Number(clock?.synchronized === false),
    Number(clock?.stepped === true || warnings.some(({ code }) => code === 'clock-unsteady')),
    Number(clock?.leapSecond === true),
    Number(warnings.some(({ code }) => code === 'clock-offset')),
  );
  for (const name of PACKET_COUNTS) counters.push(ran ? (record.packets?.[name] ?? 0) : 0);
  return counters;
}

export function rollupOf(record: ResultRecord): Rollup {
  const counters = countersOf(record);
  if (!hasFigures(record)) {
    const gauges = gaugesOf(record).filter(({ name }) => ALWAYS_KEPT.includes(name));
    return { counters, delay: null, roundTrip: null, queueing: null, gauges };
  }
  const { delay, roundTrip, queueing } = spreadsOf(record);
  return { counters, delay, roundTrip, queueing, gauges: gaugesOf(record) };
}

/** Any order and grouping gives the same figures, but for the rounding of a mean. */
export function merge(a: Rollup, b: Rollup): Rollup {
  return {
    counters: a.counters.map((count, at) => count + (b.counters[at] ?? 0)),
    delay: mergeSpreads(a.delay, b.delay),
    roundTrip: mergeSpreads(a.roundTrip, b.roundTrip),
    queueing: mergeSpreads(a.queueing, b.queueing),
    gauges: mergeGauges(a.gauges, b.gauges),
  };
}

export function figuresOf(rollup: Rollup): RollupFigures {
  const counted = <Name extends (typeof COUNTERS)[number]>(names: readonly Name[]) =>
    Object.fromEntries(
      names.map((name) => [name, rollup.counters[COUNTERS.indexOf(name)] ?? 0]),
    ) as Record<Name, number>;
  const records = counted([...STATUSES, 'warned']);
  const packets = counted(PACKET_COUNTS);
  return {
    records: { total: STATUSES.reduce((sum, status) => sum + records[status], 0), ...records },
    skippedRuns: rollup.gauges.find(({ name }) => name === SKIPPED_RUNS)?.sum ?? 0,
    packets: packets.sent > 0 ? packets : null,
    delayNs: spreadFigures(rollup.delay, true),
    roundTripNs: spreadFigures(rollup.roundTrip, true),
    queueingNs: spreadFigures(rollup.queueing, false),
    clock: counted(CLOCK_TROUBLES),
    figures: Object.fromEntries(
      rollup.gauges
        .filter(({ name }) => name !== SKIPPED_RUNS)
        .map(({ name, count, min, sum, max }) => [
          name,
          { count, min, mean: Math.min(max, Math.max(min, sum / count)), max },
        ]),
    ),
  };
}

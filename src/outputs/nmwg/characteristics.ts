import type { Distribution } from '../../record/record.js';
import type { Sample } from './samples.js';
import type { Attributes } from './write-xml.js';

export const CONSOLIDATIONS = ['AVERAGE', 'MIN', 'MAX'] as const;
export type Consolidation = (typeof CONSOLIDATIONS)[number];

export interface Characteristic {
  /** The event type. */
  name: string;
  /** Other event types that ask for it. */
  aliases?: readonly string[];
  tests: readonly string[];
  units?: string;
  /** What `value` is under AVERAGE, where that is not a mean. */
  average?: 'median' | 'total';
  /** What a rollup can answer, if not every function. */
  consolidations?: readonly Consolidation[];
  /** The prefixes of its subject and datums, where it stands in for a perfSONAR tool. */
  tool?: { subject: 'owamp' | 'iperf'; datum: 'summary' | 'iperf' };
  /** None where the sample has no such figure. */
  datums(sample: Sample, consolidation: Consolidation): Attributes[];
}

const FIELDS = { AVERAGE: 'mean', MIN: 'min', MAX: 'max' } as const;

/** Never with an exponent, which XPath 1.0 cannot read. */
const decimal = (value: number): string => value.toFixed(9).replace(/\.?0+$/, '');
const seconds = (ns: number | undefined) => (ns === undefined ? ns : decimal(Math.round(ns) / 1e9));
const whole = (value: number | undefined) => (value === undefined ? value : Math.round(value));
const iso = (ms: number): string => new Date(ms).toISOString();

function delay(spread: Distribution | null | undefined, how: Consolidation, more?: Attributes) {
  if (!spread) return [];
  const [min, median, p95, p99, max] = (['min', 'median', 'p95', 'p99', 'max'] as const).map(
    (field) => seconds(spread[field]),
  );
  const value = { AVERAGE: median, MIN: min, MAX: max }[how];
  return [{ value, min, median, p95, p99, max, ...more }];
}

const clockOf = ({ synchronized, figures }: Sample): Attributes => ({
  synchronized: String(synchronized),
  maxError: seconds(figures['clock.errorNs']?.max),
});

function loss({ packets }: Sample): Attributes[] {
  if (!packets?.sent) return [];
  const { sent, lost, duplicates } = packets;
  const droppedByHost = packets.droppedByHost === 0 ? undefined : packets.droppedByHost;
  const value = decimal((100 * lost) / sent);
  return [{ value, sent, lost, duplicates, droppedByHost: droppedByHost ?? undefined }];
}

function achieved({ figures, packets }: Sample, how: Consolidation): Attributes[] {
  const rate = figures['throughput.receiveBps'] ?? figures['search.rateBps'];
  if (!rate) return [];
  return [{ value: Math.round(rate[FIELDS[how]]), sent: packets?.sent, lost: packets?.lost }];
}

/** Trains give two bounds, or only the lower one, which is therefore the value. */
const bounded =
  (name: string): Characteristic['datums'] =>
  ({ figures }, how) => {
    const [low, high] = [figures[`${name}.lowBps`], figures[`${name}.highBps`]];
    if (!low) return [];
    const upper = high?.count === low.count ? high[FIELDS[how]] : undefined;
    return [{ value: Math.round(low[FIELDS[how]]), upperBound: whole(upper) }];
  };

const SHARE = { units: 'percent', average: 'total', consolidations: ['AVERAGE'] } as const;
const BULK_TESTS = ['tcp', 'udp', 'gridftp'];

/** Named as in GFD.23. A throughput test overloads its path, so its loss is not the path's. */
export const STANDARD: readonly Characteristic[] = [
  {
    name: 'path.delay.oneWay',
    tests: ['delay'],
    units: 's',
    average: 'median',
    datums: (sample, how) => delay(sample.delayNs, how, clockOf(sample)),
  },
  {
    name: 'path.delay.oneWay.jitter',
    tests: ['delay'],
    units: 's',
    datums({ figures }, how) {
      const ipdv = figures['ipdvNs.p95'];
      return ipdv ? [{ value: seconds(ipdv[FIELDS[how]]) }] : [];
    },
  },
  { name: 'path.loss.oneWay', tests: ['delay'], ...SHARE, datums: loss },
  {
    name: 'path.packetReordering',
    tests: ['delay'],
    ...SHARE,
    datums({ packets }) {
      if (!packets?.received) return [];
      const { received, reordered } = packets;
      return [{ value: decimal((100 * reordered) / received), received, reordered }];
    },
  },
  {
    name: 'path.delay.roundTrip',
    tests: ['rtt'],
    units: 's',
    average: 'median',
    datums: (sample, how) => delay(sample.roundTripNs, how),
  },
  { name: 'path.loss.roundTrip', tests: ['rtt'], ...SHARE, datums: loss },
  {
    name: 'hostToHostPath.bandwidth.achievable',
    aliases: ['path.bandwidth.achievable'],
    tests: BULK_TESTS,
    units: 'bps',
    datums: achieved,
  },
  {
    name: 'path.bandwidth.capacity',
    tests: ['capacity'],
    units: 'bps',
    datums: bounded('capacity'),
  },
  {
    name: 'path.bandwidth.available',
    tests: ['capacity'],
    units: 'bps',
    datums: bounded('available'),
  },
  {
    name: 'hostToHostPath.hoplist',
    aliases: ['path.hoplist'],
    tests: ['trace'],
    consolidations: [],
    datums: ({ hops = [], figures }) =>
      hops.map(({ ttl, address, roundTripNs }) => ({
        ttl,
        value: address ?? undefined,
        roundTrip: seconds(roundTripNs?.median),
        reached: String(figures['route.reached']?.max === 1),
      })),
  },
];

/** The same figures as perfSONAR-BUOY's clients ask for them and read them. */
export const PERFSONAR: readonly Characteristic[] = [
  {
    name: 'http://ggf.org/ns/nmwg/characteristic/delay/summary/20070921',
    aliases: ['http://ggf.org/ns/nmwg/tools/owamp/2.0'],
    tests: ['delay'],
    tool: { subject: 'owamp', datum: 'summary' },
    datums({ packets, delayNs, ...sample }) {
      if (!packets?.sent) return [];
      const { sent, lost, duplicates } = packets;
      const [startTime, endTime] = [iso(sample.startMs), iso(sample.endMs)];
      const times = { timeType: 'iso', timeValue: startTime, startTime, endTime };
      const delays = { min_delay: seconds(delayNs?.min), max_delay: seconds(delayNs?.max) };
      return [{ ...times, ...delays, sent, loss: lost, duplicates, ...clockOf(sample) }];
    },
  },
  {
    name: 'http://ggf.org/ns/nmwg/tools/iperf/2.0',
    aliases: ['http://ggf.org/ns/nmwg/characteristics/bandwidth/achievable/2.0'],
    tests: ['tcp', 'udp'],
    units: 'bps',
    tool: { subject: 'iperf', datum: 'iperf' },
    datums: (sample, how) =>
      achieved(sample, how).map(({ value }) => ({
        timeType: 'iso',
        timeValue: iso(sample.startMs),
        throughput: value,
      })),
  },
];

/** Without regard to case or a last slash. GFD.23 makes `bitrate` a synonym of `bandwidth`. */
export function characteristicOf(eventType: string): Characteristic | undefined {
  const plain = eventType.toLowerCase().replace(/\/$/, '').replace('.bitrate.', '.bandwidth.');
  return [...STANDARD, ...PERFSONAR].find(({ name, aliases = [] }) =>
    [name, ...aliases].some((known) => known.toLowerCase() === plain),
  );
}

import { achieved, bounded, clockOf, decimal, delay, gauge, iso, loss, seconds } from './datums.js';
import type { Consolidation, Datums } from './datums.js';
import type { Prefix } from './message.js';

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
  tool?: { subject: Prefix; datum: Prefix };
  /** Only where the subject is an interface. */
  direction?: 'in' | 'out';
  datums: Datums;
}

const SHARE = { units: 'percent', average: 'total', consolidations: ['AVERAGE'] } as const;
const BULK_TESTS = ['tcp', 'udp', 'gridftp'];

const utilization = (name: string, more?: Partial<Characteristic>): Characteristic[] =>
  (['in', 'out'] as const).map((direction) => ({
    name,
    tests: ['snmp'],
    units: 'bps',
    direction,
    datums: gauge(`interface.${direction === 'in' ? 'receive' : 'send'}.rateBps`, Math.round),
    ...more,
  }));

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
    datums: gauge('ipdvNs.p95', seconds),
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
  ...utilization('router.bandwidth.utilized'),
];

/** The same figures as perfSONAR's clients ask for them and read them. */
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
  ...utilization('http://ggf.org/ns/nmwg/characteristic/utilization/2.0', {
    aliases: ['utilization', 'http://ggf.org/ns/nmwg/tools/snmp/2.0'],
    tool: { subject: 'netutil', datum: 'nmwg' },
  }),
];

/** Without regard to case or a last slash. GFD.23 makes `bitrate` a synonym of `bandwidth`. */
export function characteristicsNamed(eventType: string): Characteristic[] {
  const plain = eventType.toLowerCase().replace(/\/$/, '').replace('.bitrate.', '.bandwidth.');
  return [...STANDARD, ...PERFSONAR].filter(({ name, aliases = [] }) =>
    [name, ...aliases].some((known) => known.toLowerCase() === plain),
  );
}

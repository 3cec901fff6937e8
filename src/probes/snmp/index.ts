import { usageError } from '../../errors.js';
import { duration, flag, integer, list, text } from '../../options/kinds.js';
import type { OptionTable, OptionValues } from '../../options/table.js';
import { hours, milliseconds, minutes, seconds } from '../../units/time.js';
import { routeOptions } from '../options.js';
import type { Probe } from '../probe.js';
import { checkSecurity, securityOptions } from './security.js';

const MOST_INTERFACES = 256;
const span = duration({ min: seconds(1), max: hours(1) });

export const snmpOptions = {
  ifName: { kind: list(text('NAME')), help: 'poll the interface with this ifName or ifDescr' },
  ifIndex: { kind: list(integer({ min: 1, max: 2 ** 31 - 1 })), help: 'poll this ifIndex' },
  limit: {
    kind: integer({ min: 1, max: MOST_INTERFACES }),
    default: 64,
    help: 'where no interface is chosen, poll the first so many',
  },
  duration: { kind: span, help: 'time between the two readings (default: 10s)' },
  continuous: { kind: flag(), help: 'run until interrupted, without gaps' },
  report: { kind: span, help: 'time that each record of a continuous test covers (default: 1m)' },
  cache: {
    kind: duration({ min: seconds(0), max: minutes(2) }),
    default: '5s',
    help: 'the longest that the device keeps old counters; a reading waits for fresh ones',
  },
  ...securityOptions,
  timeout: {
    kind: duration({ min: milliseconds(10), max: minutes(1) }),
    default: '2s',
    help: 'ask again after this long, twice at most',
  },
  ipv4: routeOptions.ipv4,
  ipv6: routeOptions.ipv6,
  source: routeOptions.source,
} satisfies OptionTable;

export type SnmpValues = OptionValues<typeof snmpOptions>;

/** The time from one reading to the next. */
export const periodOf = ({ continuous, report, duration }: SnmpValues): number =>
  continuous ? (report ?? minutes(1)) : (duration ?? seconds(10));

export const snmpProbe: Probe<typeof snmpOptions> = {
  name: 'snmp',
  summary: "poll a device's interfaces for utilisation, errors, discards and state",
  target: { name: 'HOST', help: 'an SNMP agent, on port 161 unless one is given' },
  options: snmpOptions,
  check(values) {
    checkSecurity(values);
    if (values.communityFile !== undefined && values.user !== undefined) {
      throw usageError('Give either --community-file or --user.');
    }
    if (values.report !== undefined && !values.continuous) {
      throw usageError('--report needs --continuous.');
    }
    if (values.duration !== undefined && values.continuous) {
      throw usageError('A continuous test has no --duration. Use --report.');
    }
    if (values.continuous && values.cache > periodOf(values)) {
      throw usageError('--report is shorter than --cache, so counters would not keep up.');
    }
    if ((values.ifName?.length ?? 0) + (values.ifIndex?.length ?? 0) > MOST_INTERFACES) {
      throw usageError(`--if-name and --if-index choose at most ${MOST_INTERFACES} interfaces.`);
    }
  },
  plan(values) {
    const chosen = (values.ifName?.length ?? 0) + (values.ifIndex?.length ?? 0);
    const periodNs = periodOf(values);
    return {
      records: 1 + (chosen || values.limit),
      lengthNs: Math.max(periodNs, values.cache) + values.cache,
      ...(values.continuous && { reportNs: periodNs }),
    };
  },
  async load() {
    const [{ runSnmp }, { reportSnmp }] = await Promise.all([
      import('./run.js'),
      import('./report.js'),
    ]);
    return { run: runSnmp, report: reportSnmp };
  },
};

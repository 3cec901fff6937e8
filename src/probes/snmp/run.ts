import { interrupted } from '../../errors.js';
import { resolveHost, familyOf, type Route } from '../../net/resolve.js';
import { failedRecord, type Heading, type ResultRecord } from '../../record/record.js';
import { parseTarget } from '../../units/address.js';
import { sleepUntil } from '../../units/sleep.js';
import { monotonicNow, plus, seconds, wallNow } from '../../units/time.js';
import { routeOf } from '../options.js';
import { openHeading } from '../path-parts.js';
import type { ProbeContext } from '../probe.js';
import { localAddressFor } from '../rtt/knock.js';
import { readCredentials } from './credentials.js';
import { periodOf, snmpProbe, type SnmpValues } from './index.js';
import { takeReading } from './reading.js';
import { DeviceSession } from './session.js';
import { recordsOf, type Poll } from './to-records.js';

const SNMP_PORT = 161;
const RESOLVER_PATIENCE = seconds(10);

/** Fills in the heading's addresses. Names and secrets are read anew, since both may change. */
async function poll(
  heading: Heading,
  route: Route,
  values: SnmpValues,
  signal: AbortSignal | undefined,
): Promise<Poll> {
  const { name, port = SNMP_PORT, address: known } = heading.destination;
  const addresses = await resolveHost(name, route, RESOLVER_PATIENCE, signal);
  // UDP cannot tell which address listens, and many agents take only IPv4.
  const address =
    addresses.find((each) => each === known) ??
    addresses.find((each) => familyOf(each) === 4) ??
    addresses[0];
  heading.destination = { name, address, port };
  heading.source = { ...heading.source, address: localAddressFor({ address, port }, route) };
  const session = new DeviceSession({
    address,
    port,
    source: route.source,
    timeoutNs: values.timeout,
    credentials: readCredentials(values),
    signal,
  });
  try {
    return { ...(await takeReading(session, values, signal)), address };
  } finally {
    session.close();
  }
}

/** In a continuous test each reading ends one report and starts the next. */
export async function* runSnmp(
  host: string | undefined,
  values: SnmpValues,
  { signal }: ProbeContext,
): AsyncGenerator<ResultRecord> {
  snmpProbe.check?.(values);
  // A bad file is a wrong call, and not a failure of the device.
  readCredentials(values);
  const target = parseTarget(host ?? '');
  const route = routeOf(values, target.host);
  const periodNs = periodOf(values);
  const heading = openHeading('snmp', target, route, {
    version: values.user === undefined ? '2c' : '3',
    cacheNs: values.cache,
    [values.continuous ? 'reportNs' : 'durationNs']: periodNs,
  });
  let earlier: Poll | undefined;
  for (let due = monotonicNow(); ; due = plus(due, periodNs)) {
    await sleepUntil(due, signal);
    // After a stall, the readings that were missed are not made up for.
    if (monotonicNow() > plus(due, periodNs / 2)) due = monotonicNow();
    let records: ResultRecord[] = [];
    const start = wallNow();
    try {
      if (signal?.aborted) throw interrupted();
      const latest = await poll(heading, route, values, signal);
      // With no interface to wait for, the mistake is told at once.
      const first = earlier ?? (latest.samples.size === 0 ? latest : undefined);
      if (first) records = recordsOf(heading, first, latest, values);
      earlier = latest;
    } catch (error) {
      if (signal?.aborted && values.continuous) return;
      records = [failedRecord({ ...heading, start, end: wallNow() }, error)];
      earlier = undefined;
    }
    yield* records;
    if (records.length > 0 && !values.continuous) return;
  }
}

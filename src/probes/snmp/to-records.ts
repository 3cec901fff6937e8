import { GaugeError, toFailure } from '../../errors.js';
import { interfaceEnd } from '../../record/interfaces.js';
import { createRecord, failedRecord } from '../../record/record.js';
import type { Heading, ResultRecord } from '../../record/record.js';
import { instant, wallNow, type Instant } from '../../units/time.js';
import { BREAKS, uptimeBreak, type Break } from './counters.js';
import { compareSamples, middleOf } from './figures.js';
import { nowNs } from './if-mib.js';
import type { SnmpValues } from './index.js';
import type { Reading } from './reading.js';

export interface Poll extends Reading {
  address: string;
}

function deviceBreak(first: Poll, second: Poll): Break | undefined {
  if (first.address !== second.address) return 'other-device';
  return (
    uptimeBreak(first.opened, first.closed) ??
    uptimeBreak(first.closed, second.opened) ??
    uptimeBreak(second.opened, second.closed)
  );
}

const partial = (error: GaugeError) => ({ status: 'partial', error: toFailure(error) }) as const;

/** The device's record, which spans all the others, and then one for each interface. */
export function recordsOf(
  base: Heading,
  first: Poll,
  second: Poll,
  values: SnmpValues,
): ResultRecord[] {
  const [wall, monotonicNs] = [wallNow(), nowNs()];
  const wallOf = (ns: number): Instant => instant(wall - BigInt(Math.round(monotonicNs - ns)));
  const whole = { ...base, start: wallOf(first.opened.fromNs), end: wallOf(second.closed.toNs) };
  const headingOf = (name: string): Heading => ({
    ...whole,
    destination: { ...base.destination, name: interfaceEnd(base.destination.name, name) },
  });
  const { samples, missing, count } = second;
  const device = createRecord(whole, {
    device: { uptimeNs: second.closed.ticks * 1e7, interfaces: count },
    ...(missing[0] && partial(missing[0].error)),
  });
  if (samples.size === 0) device.status = 'failed';
  if (!values.ifName?.length && !values.ifIndex?.length && count > samples.size) {
    const message = `Only ${samples.size} of ${count} interfaces are polled. Choose some with --if-name, or raise --limit.`;
    device.warnings = [{ code: 'interfaces', message }];
  }
  const ofDevice = deviceBreak(first, second);
  const measured = [...samples].map(([name, sample]) => {
    const earlier = first.samples.get(name);
    const { figures, broken, warnings } = compareSamples(earlier, sample, ofDevice, values.cache);
    const heading = headingOf(name);
    if (earlier?.octets) heading.start = wallOf(middleOf(earlier.octets));
    if (sample.octets) heading.end = wallOf(middleOf(sample.octets));
    return createRecord(heading, {
      interface: figures,
      ...(broken &&
        partial(new GaugeError(broken, 'peer', `No rate is given. ${BREAKS[broken]}.`))),
      ...(warnings.length > 0 && { warnings }),
    });
  });
  const absent = missing.flatMap(({ name, error }) =>
    name === undefined ? [] : failedRecord(headingOf(name), error),
  );
  return [device, ...measured, ...absent];
}

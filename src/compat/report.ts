import type { SavedSession } from '../owp/session.js';
import type { HostNames, OutputFlags, Unit } from './output.js';
import { fixed, general, scientific } from './printf.js';
import {
  heldSeconds,
  isLost,
  NTP_TO_UNIX_SECONDS,
  roundTripOf,
  spanOf,
  type Row,
  type Stamp,
} from './statistics-rows.js';
import { ttlsSeen, type Statistics } from './statistics.js';

const LABELS = {
  oneWay: { delay: ['one-way delay'], jitter: ['one-way'], hops: [''] },
  twoWay: {
    delay: ['round-trip time', 'send time', 'reflect time'],
    jitter: ['two-way', 'send', 'reflect'],
    hops: ['send ', 'reflect '],
  },
};

/** Several figures, to three digits, and their unit. */
function show({ perSecond, name }: Unit, ...values: (number | undefined)[]): string {
  const texts = values.map((value) =>
    value === undefined ? 'nan' : general(value * perSecond, 3),
  );
  return `${texts.join('/')} ${name}`;
}

export function reportHeading({ request, reflected }: SavedSession, names: HostNames): string {
  const path = `[${names.from}]:${request.sender.port} to [${names.to}]:${request.receiver.port}`;
  const program = reflected ? 'twping' : 'owping';
  return `\n--- ${program} statistics from ${path} ---\nSID:\t${request.sid.toString('hex')}\n`;
}

/** -v */
export function packetLine(row: Row, { unit, unixTimes }: OutputFlags): string {
  const { out, back } = row;
  const padded = `seq_no=${String(out.sequence).padEnd(10)}`;
  if (isLost(row)) return `${padded} *LOST*\n`;
  const { delay, error } = back ? roundTripOf(out, back) : spanOf(out);
  if (!back && !(out.sent.synchronized && out.received.synchronized)) {
    return `${padded} delay=${show(unit, delay)}\t(unsync)\n`;
  }
  const delays = Object.entries(
    back
      ? {
          fwd_delay: spanOf(out).delay,
          bck_delay: spanOf(back).delay,
          delay,
          proc_delay: heldSeconds(out, back),
        }
      : { delay },
  );
  const bound = `(${back ? '' : 'sync, '}err=${show(unit, error)})`;
  if (!unixTimes) {
    return `${padded} ${delays.map(([key, value]) => `${key}=${show(unit, value)}`).join(' ')}\t${bound}\n`;
  }
  const unix = ({ seconds }: Stamp): string => fixed(seconds - NTP_TO_UNIX_SECONDS);
  const fields = [
    `seq_no=${out.sequence}`,
    ...delays.map(([key, value]) => `${key}=${scientific(value * unit.perSecond)} ${unit.name}`),
    `${bound} sent=${unix(out.sent)} recv=${unix(out.received)}`,
    ...(back ? [`reflected=${unix(back.sent)} recv=${unix(back.received)}`] : []),
  ];
  return `${fields.join(' ')}\n`;
}

/** Milliseconds are rounded in single precision and never carry, so there is a ".1000". */
function localTime(stamp: bigint): string {
  const date = new Date(((Number(stamp >> 32n) - NTP_TO_UNIX_SECONDS) >>> 0) * 1000);
  const local = new Date(date.getTime() - date.getTimezoneOffset() * 60_000);
  const ns = Number((BigInt.asUintN(32, stamp) * 1_000_000_000n) >> 32n);
  const ms = fixed(Math.fround(Math.fround(ns) / 1e6), 0).padStart(3, '0');
  return `${local.toISOString().slice(0, 19)}.${ms}`;
}

function hopsLine(counts: Uint32Array): string {
  const hops = ttlsSeen(counts).map((ttl) => 255 - ttl);
  if (hops.length === 0) return 'TTL not reported';
  const [least, most] = [Math.min(...hops), Math.max(...hops)];
  if (hops.length === 1) return `hops = ${least} (consistently)`;
  return `hops takes ${hops.length} values; min hops = ${least}, max hops = ${most}`;
}

function* reorderingLines({ reordered, reorderingReach, arrivals }: Statistics): Generator<string> {
  for (const [index, count] of reordered.entries()) {
    yield `${index + 1}-reordering = ${fixed((100 * count) / arrivals)}%\n`;
  }
  const next = `${reordered.length + 1}-reordering`;
  if (reordered.length === 0) yield 'no reordering\n';
  else yield reordered.length < reorderingReach ? `no ${next}\n` : `${next} not handled\n`;
}

/** The report for a person. */
export function* reportLines(
  heading: string,
  figures: Statistics,
  { unit, percentiles }: OutputFlags,
): Generator<string> {
  const { sent, lost, series, held, twoWay } = figures;
  const labels = twoWay ? LABELS.twoWay : LABELS.oneWay;
  if (figures.clocksDisagree) {
    yield '\nDirectional delays may be inaccurate due to out of sync clocks!\n';
  }
  yield `${heading}first:\t${localTime(figures.start)}\nlast:\t${localTime(figures.end)}\n`;
  const copies = figures.duplicates.map(
    (count, way) => `${count} ${labels.hops[way] ?? ''}duplicates`,
  );
  const loss = fixed(sent > 0 ? 100 * (lost / sent) : 0, 3);
  yield `${sent} sent, ${lost} lost (${loss}%), ${copies.join(', ')}\n`;
  for (const [index, each] of series.entries()) {
    const spread = show(unit, each.min, figures.percentile(each, 0.5), each.max);
    const bound = figures.synchronized ? `err=${show(unit, each.maxError)}` : 'unsync';
    yield `${labels.delay[index] ?? ''} min/median/max = ${spread}, (${bound})\n`;
  }
  if (twoWay) yield `reflector processing time min/max = ${show(unit, held.min, held.max)}\n`;
  for (const [index, each] of series.entries()) {
    yield `${labels.jitter[index] ?? ''} jitter = ${show(unit, figures.jitter(each))} (P95-P50)\n`;
  }
  if (percentiles.length > 0) yield 'Percentiles:\n';
  for (const percent of percentiles) {
    const value = series[0] && figures.percentile(series[0], percent / 100);
    yield `\t${fixed(percent, 1)}: ${show(unit, value)}\n`;
  }
  for (const [way, counts] of figures.ttls.entries()) {
    yield `${labels.hops[way] ?? ''}${hopsLine(counts)}\n`;
  }
  if (!twoWay) yield* reorderingLines(figures);
  yield '\n';
}

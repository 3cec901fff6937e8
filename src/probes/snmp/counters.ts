import { seconds } from '../../units/time.js';
import type { Uptime } from './if-mib.js';

/** Why two readings cannot be compared. */
export const BREAKS = {
  'device-restart': 'The device or its agent restarted',
  'uptime-wrap': 'sysUpTime wrapped, which could hide a restart',
  'other-device': 'Another device answered, or its clock jumped',
  'new-interface': 'The interface was not there at the first reading',
  renumbered: 'The interface was renumbered',
  discontinuity: 'The device reports a break in its counters',
  'counter-reset': 'A counter went back',
  'no-counters': 'The device has no octet counters for the interface',
  'counter-width': 'The counters have 32 bits, and may have wrapped unseen. Poll more often',
  'slow-answers': 'The answers took too long for so short a test. Lengthen it',
};
export type Break = keyof typeof BREAKS;

const TICK_NS = 1e7;
/** Some agents count whole seconds, and their clocks drift. */
const UPTIME_SLACK = { ns: seconds(1.1), share: 0.002 };
/** The shortest frame on Ethernet. */
const LEAST_FRAME_BYTES = 64;

/** The device's clock must have run as far as this host's. That it grew is not enough. */
export function uptimeBreak(first: Uptime, second: Uptime): Break | undefined {
  const [leastNs, mostNs] = [second.fromNs - first.toNs, second.toNs - first.fromNs];
  const slackNs = UPTIME_SLACK.ns + UPTIME_SLACK.share * mostNs;
  const ranNs = ((second.ticks - first.ticks) >>> 0) * TICK_NS;
  const fits = ranNs >= leastNs - slackNs && ranNs <= mostNs + slackNs;
  if (second.ticks < first.ticks) return fits ? 'uptime-wrap' : 'device-restart';
  if (ranNs < leastNs - slackNs) return 'device-restart';
  return fits ? undefined : 'other-device';
}

/** `mostBytes` is what the line could have carried, where its speed is known. */
export function octetsBetween(
  first: bigint,
  second: bigint,
  bits: 32 | 64,
  mostBytes: number | null,
): number | Break {
  const bytes = Number(BigInt.asUintN(bits, second - first));
  if (bits === 32 && (mostBytes === null || mostBytes >= 2 ** 32)) return 'counter-width';
  if (second < first) return bytes <= (mostBytes ?? 0) ? bytes : 'counter-reset';
  // A line that outruns its stated speed may have gone round any number of times.
  return bits === 32 && bytes > (mostBytes ?? 0) ? 'counter-width' : bytes;
}

/** Errors and discards only have 32 bits. A fall is a wrap if so many frames could have come. */
export function eventsBetween(
  first: unknown,
  second: unknown,
  mostBytes: number | null,
): number | null {
  if (typeof first !== 'number' || typeof second !== 'number') return null;
  const events = (second - first) >>> 0;
  const most = Math.min(2 ** 31, (mostBytes ?? 0) / LEAST_FRAME_BYTES);
  return second >= first || events <= most ? events : null;
}

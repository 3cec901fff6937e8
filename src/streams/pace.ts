import type { ReceiveOptions } from '../engine/stream.js';
import { meanGapNs } from '../schedule/offsets.js';
import type { Slot } from '../schedule/slots.js';
import { nanoseconds, type Duration } from '../units/time.js';

const LONGEST_GATHERING_NS = 4e9;
const MOST_SLACK_NS = 2 ** 20;

const clamp = (value: number, least: number, most: number): number =>
  Math.min(Math.max(value, least), most);

/** The mean gap within the densest part of a schedule, such as a HADES group. */
function shortestGapNs(slots: readonly Slot[]): number {
  return slots.reduce((least, slot) => Math.min(least, meanGapNs([slot])), Infinity);
}

/** How often JavaScript collects from a stream: in batches of some thousand packets. */
export function pumpIntervalMs(slots: readonly Slot[]): number {
  return clamp((meanGapNs(slots) * 5000) / 1e6, 50, 1000);
}

/**
 * For a stream whose packets nobody waits for: a slow one leaves them with the kernel, which has
 * stamped them, until a few dozen have gathered.
 */
export function unhurriedPace(
  slots: readonly Slot[],
  payloadBytes: number,
): { pumpMs: number; drainEvery: Duration } {
  // A driver may charge a whole page for a small datagram, and a queue may release a burst.
  const gatherNs = (shortestGapNs(slots) * 170_000) / (payloadBytes + 4096);
  const drainNs = Math.min(gatherNs, LONGEST_GATHERING_NS);
  const usual = receivePace(slots, 1, payloadBytes).drainEvery;
  return {
    pumpMs: Math.max(pumpIntervalMs(slots), drainNs / 1e6),
    drainEvery: drainNs > 1e9 ? nanoseconds(drainNs) : usual,
  };
}

/** What the engine may add to a relaxed send time: little against the gaps and the timeout. */
export function sendSlack(slots: readonly Slot[], timeout: Duration): Duration {
  return nanoseconds(Math.min(shortestGapNs(slots) / 50, timeout / 50, MOST_SLACK_NS));
}

/** Reads often enough for the default socket buffer, yet asks for one that outlasts a stall. */
export function receivePace(
  slots: readonly Slot[],
  packets: number,
  payloadBytes: number,
): Pick<ReceiveOptions, 'capacity' | 'bufferBytes' | 'drainEvery'> {
  const gapNs = shortestGapNs(slots);
  // The kernel charges a datagram its size and some 800 bytes of bookkeeping.
  const chargeBytes = payloadBytes + 800;
  return {
    // Copies included, for as long as JavaScript may stall.
    capacity: 2 * Math.ceil(Math.min(packets, 10e9 / gapNs)) + 4096,
    bufferBytes: clamp(Math.min(packets, 0.25e9 / gapNs) * chargeBytes, 212_992, 16 * 2 ** 20),
    drainEvery: nanoseconds(clamp((gapNs * 50_000) / chargeBytes, 0.5e6, 100e6)),
  };
}

import { GaugeError } from '../errors.js';
import { ExponentialDeviates } from './exponential.js';
import { multiplyHigh, ONE } from './fixed-point.js';
import type { Slot } from './slots.js';

/** The most packets whose times are computed at once: 256 MiB of offsets. */
export const MAX_SCHEDULED_PACKETS = 2 ** 25;

const NO_WAIT = { random: false, high: 0, low: 0 };

/** The long-run mean time between packets. 0 where every wait is zero, or there is no slot. */
export function meanGapNs(slots: readonly Slot[]): number {
  const cycle = slots.reduce((sum, slot) => sum + slot.wait, 0n);
  return cycle === 0n ? 0 : ((Number(cycle) / ONE) * 1e9) / slots.length;
}

/**
 * When each packet is due, in whole nanoseconds after the session's start time, up to the last one
 * before `untilNs`. Waits are summed in 32.32 fixed point and only the sum is rounded down, as in
 * owamp. A sum past 2^32 seconds keeps growing instead of wrapping, so offsets never decrease.
 */
export function scheduleOffsets(
  sid: Uint8Array,
  slots: readonly Slot[],
  count: number,
  untilNs = Infinity,
): Float64Array {
  if (count === 0 || untilNs <= 0) return new Float64Array(0);
  if (slots.length === 0) {
    throw new GaugeError('schedule', 'local', 'A schedule needs at least one slot.');
  }
  const expected = Math.min(count, untilNs / meanGapNs(slots));
  if (expected > MAX_SCHEDULED_PACKETS) throw tooLong();

  const waits = slots.map(({ kind, wait }) => ({
    random: kind === 'exponential',
    high: Number(wait >> 32n),
    low: Number(wait & 0xffff_ffffn),
  }));
  const most = Math.min(count, MAX_SCHEDULED_PACKETS);
  let offsets = new Float64Array(Math.min(most, Math.ceil(expected + 4 * Math.sqrt(expected))));
  let deviates: ExponentialDeviates | undefined;
  let seconds = 0;
  let fraction = 0;
  let length = 0;
  for (; length < count; length++) {
    const { random, high, low } = waits[length % waits.length] ?? NO_WAIT;
    if (random) {
      const deviate = (deviates ??= new ExponentialDeviates(sid)).next();
      const whole = Math.floor(deviate / ONE);
      const part = deviate >>> 0;
      // The four partial products of deviate and mean, without the lowest 32 bits.
      seconds += whole * high + multiplyHigh(part, high);
      fraction += whole * low + (Math.imul(part, high) >>> 0) + multiplyHigh(part, low);
    } else {
      seconds += high;
      fraction += low;
    }
    seconds += Math.floor(fraction / ONE);
    fraction >>>= 0;

    const offsetNs = seconds * 1e9 + multiplyHigh(fraction, 1e9);
    if (offsetNs >= untilNs) break;
    if (length === offsets.length) {
      if (length === most) throw tooLong();
      const larger = new Float64Array(Math.min(most, 2 * length + 16));
      larger.set(offsets);
      offsets = larger;
    }
    offsets[length] = offsetNs;
  }
  return offsets.subarray(0, length);
}

function tooLong(): GaugeError {
  return new GaugeError(
    'schedule',
    'local',
    `A session holds at most ${MAX_SCHEDULED_PACKETS} packets. Use fewer, or report more often.`,
  );
}

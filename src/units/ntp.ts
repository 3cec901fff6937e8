import { instant, nanoseconds, type Duration, type Instant } from './time.js';

// An NTP timestamp (RFC 5905 §6, RFC 4656 §4.1.2) is 32 bits of seconds since 1900 and 32 bits of
// fraction. The seconds wrap every 136 years, first in February 2036. A fraction's unit is 0.23 ns,
// so whole nanoseconds survive the trip when both ways round to the nearest.

const NS_PER_SECOND = 1_000_000_000n;
const UNIX_EPOCH = 2_208_988_800n << 32n;
/** Exact as a double, and so is its product with any fraction. */
const NS_PER_FRACTION = 1e9 / 2 ** 32;

function nsToFixed(ns: bigint): bigint {
  return ns < 0n ? -nsToFixed(-ns) : ((ns << 32n) + NS_PER_SECOND / 2n) / NS_PER_SECOND;
}

function fixedToNs(fixed: bigint): bigint {
  return (fixed * NS_PER_SECOND + (1n << 31n)) >> 32n;
}

export function instantToNtp(time: Instant): bigint {
  return BigInt.asUintN(64, nsToFixed(time) + UNIX_EPOCH);
}

/** Of the instants that the timestamp stands for, one in each era, the nearest to `near`. */
export function ntpToInstant(ntp: bigint, near: Instant): Instant {
  const ahead = BigInt.asIntN(64, ntp - instantToNtp(near));
  return instant(fixedToNs(nsToFixed(near) + ahead));
}

/** Seconds in 32.32 fixed point. */
export function durationToFixed(duration: Duration): bigint {
  return nsToFixed(BigInt(Math.round(duration)));
}

export function fixedToDuration(fixed: bigint): Duration {
  return nanoseconds(Number(fixedToNs(fixed)));
}

/**
 * Reads and writes big-endian timestamps as nanoseconds after an origin, without a BigInt for each.
 * It is exact within 104 days of the origin, and takes the right era within 68 years.
 */
export class NtpBase {
  readonly #seconds: number;
  readonly #ns: number;

  constructor(origin: Instant) {
    const ntp = instantToNtp(origin);
    this.#seconds = Number(ntp >> 32n);
    this.#ns = Number(fixedToNs(BigInt.asUintN(32, ntp)));
  }

  read(view: DataView, at: number): number {
    const seconds = (view.getUint32(at) - this.#seconds) | 0;
    return seconds * 1e9 + (Math.round(view.getUint32(at + 4) * NS_PER_FRACTION) - this.#ns);
  }

  write(view: DataView, at: number, nsAfterOrigin: number): void {
    const whole = Math.round(nsAfterOrigin);
    const rest = whole % 1e9;
    const carry = Math.floor((rest + this.#ns) / 1e9);
    // setUint32 wraps, which is the change of era.
    view.setUint32(at, this.#seconds + Math.round((whole - rest) / 1e9) + carry);
    view.setUint32(at + 4, Math.round((rest + this.#ns - carry * 1e9) / NS_PER_FRACTION));
  }
}

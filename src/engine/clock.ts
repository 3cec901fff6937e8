import type { Instant, Monotonic } from '../units/time.js';
import { loadAddon } from './addon.js';

/** What the time daemon last told the kernel: adjtimex(2), with every span in nanoseconds. */
export interface KernelClock {
  /** The call's result, one of `TIME_*`. */
  state: number;
  /** The `STA_*` bits. */
  status: number;
  estimatedErrorNs: number;
  maximumErrorNs: number;
  /** What the kernel's own loop has yet to slew away. */
  offsetNs: number;
  ppsJitterNs: number;
  frequencyPpm: number;
  taiOffsetSeconds: number;
}

/** Changes only when the wall clock steps. The true value lies within `uncertaintyNs`. */
export interface ClockGap {
  wallMinusMonotonicNs: bigint;
  uncertaintyNs: number;
}

interface ClockAddon {
  readWallClock(): Instant;
  readClockGap(): ClockGap;
  readKernelClock(): KernelClock | null;
}

export function readWallClock(): Instant {
  return loadAddon<ClockAddon>().readWallClock();
}

export function readClockGap(): ClockGap {
  return loadAddon<ClockAddon>().readClockGap();
}

/** Null where a sandbox forbids adjtimex, as systemd's `ProtectClock=` does. */
export function readKernelClock(): KernelClock | null {
  return loadAddon<ClockAddon>().readKernelClock();
}

/** When the wall clock shows `time`, provided that it does not step between now and then. */
export function toMonotonic(time: Instant): Monotonic {
  return (time - readClockGap().wallMinusMonotonicNs) as Monotonic;
}

import { readKernelClock, type KernelClock } from '../engine/clock.js';

export interface ClockQuality {
  synchronized: boolean;
  /** The estimated distance from UTC; null where nobody has estimated it. */
  errorNs: number | null;
}

export interface ClockState extends ClockQuality {
  /** Where `errorNs` comes from, or why there is none. */
  basis: 'estimate' | 'pps' | 'bound' | 'unreported' | 'unsynchronized' | 'unreadable';
  /** The daemon's worst case, plus 500 µs for each second since it last spoke. */
  maxErrorNs: number | null;
  /** A leap second announced for the end of this UTC day, or under way. */
  leap: 'none' | 'insert' | 'delete' | 'in-progress';
}

// From <linux/timex.h>.
const STA_PLL = 0x0001;
const STA_PPSTIME = 0x0004;
const STA_INS = 0x0010;
const STA_DEL = 0x0020;
const STA_UNSYNC = 0x0040;
const STA_PPSSIGNAL = 0x0100;
const STA_PPSJITTER = 0x0200;
const STA_CLOCKERR = 0x1000;
const TIME_OOP = 3;
const TIME_WAIT = 4;

/** Both errors have this value after boot and after a step, and the maximum never passes it. */
const UNSET_NS = 16e9;
/** The kernel adds this to the maximum error each second. */
const GROWTH_NS = 500_000;
/** 10,000 s of growth. At its usual longest poll, ntpd may be silent for eight times 1024 s. */
const STALE_NS = 10_000 * GROWTH_NS;
/** Daemons cut their errors down to whole microseconds. */
const RESOLUTION_NS = 1000;

function isSynchronized({ status, maximumErrorNs, estimatedErrorNs }: KernelClock): boolean {
  if (status & STA_CLOCKERR || maximumErrorNs >= UNSET_NS) return false;
  if (!(status & STA_UNSYNC)) return true;
  // Without `rtcsync`, chrony leaves STA_UNSYNC set so that the kernel keeps off the hardware
  // clock, and shows that it is synchronized only by its errors. It never uses the kernel's loop.
  return !(status & STA_PLL) && maximumErrorNs > 0 && estimatedErrorNs < UNSET_NS;
}

function errorOf(kernel: KernelClock): Pick<ClockState, 'basis' | 'errorNs'> {
  const { status, estimatedErrorNs, maximumErrorNs } = kernel;
  const atLeast = (basis: ClockState['basis'], errorNs: number) => ({
    basis,
    errorNs: Math.max(errorNs, Math.abs(kernel.offsetNs), RESOLUTION_NS),
  });
  const estimateNs = estimatedErrorNs < UNSET_NS ? estimatedErrorNs : 0;

  if (maximumErrorNs >= STALE_NS) return atLeast('bound', maximumErrorNs);
  if (status & STA_PPSTIME) {
    return status & STA_PPSSIGNAL && !(status & STA_PPSJITTER)
      ? atLeast('pps', Math.max(estimateNs, kernel.ppsJitterNs))
      : atLeast('bound', Math.max(estimateNs, maximumErrorNs));
  }
  if (estimateNs > 0) return atLeast('estimate', estimateNs);
  // phc2sys and systemd-timesyncd measure no error. They reset the maximum to zero, so that it
  // holds nothing but the kernel's growth, and says only how long ago that was.
  if (maximumErrorNs % GROWTH_NS === 0) return { basis: 'unreported', errorNs: null };
  // chrony on a reference clock: a real estimate, below the resolution.
  if (estimatedErrorNs === 0 && !(status & STA_PLL)) return atLeast('estimate', 0);
  return atLeast('bound', maximumErrorNs);
}

function leapOf({ state, status }: KernelClock): ClockState['leap'] {
  if (state === TIME_OOP) return 'in-progress';
  // The bits outlast the leap until the daemon clears them.
  if (state === TIME_WAIT) return 'none';
  if (status & STA_INS) return 'insert';
  return status & STA_DEL ? 'delete' : 'none';
}

/** Judges a reading by what each daemon really writes; docs/clock.md has the table. */
export function interpretClock(kernel: KernelClock | null): ClockState {
  const unknown = { synchronized: false, errorNs: null, maxErrorNs: null };
  if (kernel === null) return { ...unknown, basis: 'unreadable', leap: 'none' };
  const leap = leapOf(kernel);
  if (!isSynchronized(kernel)) return { ...unknown, basis: 'unsynchronized', leap };
  const { errorNs, basis } = errorOf(kernel);
  const maxErrorNs = errorNs === null ? null : Math.max(errorNs, kernel.maximumErrorNs);
  return { synchronized: true, errorNs, maxErrorNs, basis, leap };
}

export function readClockState(): ClockState {
  return interpretClock(readKernelClock());
}

import { NtpBase } from '../../units/ntp.js';
import type { Instant } from '../../units/time.js';
import { Z_BIT } from './layout.js';

export type TimeFormat = 'ntp' | 'ptp';

/** TAI minus UTC since 2017, for a kernel that no time daemon has told. */
const USUAL_TAI_SECONDS = 37;

export const taiSecondsOf = (kernelOffset: number | undefined): number =>
  kernelOffset !== undefined && kernelOffset > 0 ? kernelOffset : USUAL_TAI_SECONDS;

/**
 * Reads stamps as nanoseconds after an origin in UTC. PTP's format (RFC 8186, 2.3) is 32 bits of
 * seconds since 1970 in TAI and 32 bits of nanoseconds.
 */
export class StampReader {
  readonly #ntp: NtpBase;
  readonly #ptpSeconds: number;
  readonly #ptpNs: number;

  constructor(origin: Instant, taiSeconds: number) {
    this.#ntp = new NtpBase(origin);
    this.#ptpSeconds = Number(origin / 1_000_000_000n) + taiSeconds;
    this.#ptpNs = Number(origin % 1_000_000_000n);
  }

  /** `error` is the estimate that goes with the stamp. NaN for a blank or impossible stamp. */
  read(view: DataView, at: number, error: number): number {
    const seconds = view.getUint32(at);
    const fraction = view.getUint32(at + 4);
    if (seconds === 0 && fraction === 0) return NaN;
    if (!(error & Z_BIT)) return this.#ntp.read(view, at);
    if (fraction >= 1e9) return NaN;
    return ((seconds - this.#ptpSeconds) | 0) * 1e9 + (fraction - this.#ptpNs);
  }
}

/** From one stamp to another in the same format. Exact however far that clock is from ours. */
export function stampsApartNs(view: DataView, fromAt: number, toAt: number, error: number): number {
  const seconds = (view.getUint32(toAt) - view.getUint32(fromAt)) | 0;
  const fraction = view.getUint32(toAt + 4) - view.getUint32(fromAt + 4);
  return seconds * 1e9 + (error & Z_BIT ? fraction : Math.round((fraction * 1e9) / 2 ** 32));
}

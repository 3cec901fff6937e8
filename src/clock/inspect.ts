import { readKernelClock, readWallClock, type KernelClock } from '../engine/clock.js';
import { interrupted, toFailure, type Failure } from '../errors.js';
import { resolveOptions } from '../options/table.js';
import { formatTarget, type Target } from '../units/address.js';
import { formatInstant } from '../units/time.js';
import { clockOptions, type ClockOptions } from './options.js';
import type { SecondOpinion } from './second-opinion.js';
import { findTimeSource, type TimeSource } from './source.js';
import { interpretClock, type ClockState } from './state.js';

export type { ClockOptions };

export interface ClockReport extends ClockState {
  time: string;
  kernel: KernelClock | null;
  /** Null where neither chronyc nor ntpq gives an answer. */
  source: TimeSource | null;
  /** Present if a server was named. */
  ntp?: { server: string } & (SecondOpinion | { error: Failure });
}

async function secondOpinion(target: Target, signal?: AbortSignal): Promise<ClockReport['ntp']> {
  const { askNtpServer } = await import('./second-opinion.js');
  const server = formatTarget(target.host, target.port);
  try {
    return { server, ...(await askNtpServer(target, signal)) };
  } catch (error) {
    return { server, error: toFailure(error) };
  }
}

/** As `clock`, for a server that has been checked. */
export async function inspectClock(server?: Target, signal?: AbortSignal): Promise<ClockReport> {
  const kernel = readKernelClock();
  const time = formatInstant(readWallClock());
  // In turn, since starting the daemons' clients would lengthen the exchange and widen its bound.
  const source = await findTimeSource(signal);
  const ntp = server && (await secondOpinion(server, signal));
  if (signal?.aborted) throw interrupted();
  return { time, ...interpretClock(kernel), kernel, source, ...(ntp && { ntp }) };
}

/**
 * The state of this host's clock. No other host is contacted unless `ntp` names one, and its
 * failure is part of the report.
 */
export async function clock({ signal, ...inputs }: ClockOptions = {}): Promise<ClockReport> {
  return inspectClock(resolveOptions(clockOptions, inputs).ntp, signal);
}

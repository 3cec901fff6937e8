import type { TcpFlow, TcpSnapshot } from '../../engine/tcp-flow.js';
import { errnoOf, GaugeError, interrupted, messageOf, quote, type Owner } from '../../errors.js';
import type { Call } from '../../link/call.js';
import { formatDuration } from '../../units/duration.js';
import { sleep } from '../../units/sleep.js';
import {
  milliseconds,
  monotonicNow,
  plus,
  type Duration,
  type Monotonic,
} from '../../units/time.js';
import { earlier, lookAgainNs } from '../deadline.js';
import { total } from './side.js';

/** Opens a flow, and explains a congestion control that the kernel of `owner` refuses. */
export function openExplained(
  open: () => TcpFlow,
  congestion: string | undefined,
  owner: Extract<Owner, 'local' | 'peer'> = 'local',
): TcpFlow {
  try {
    return open();
  } catch (error) {
    if (congestion === undefined || !messageOf(error).startsWith('congestion')) throw error;
    const host = owner === 'local' ? 'This host' : 'The server';
    const [verb, list] =
      errnoOf(error) === 'EPERM' ? ['does not allow', 'allowed'] : ['has no', 'available'];
    throw new GaugeError(
      'congestion-control',
      owner,
      `${host} ${verb} congestion control ${quote(congestion)}. ` +
        `Its choices are in the sysctl net.ipv4.tcp_${list}_congestion_control.`,
    );
  }
}

export interface Connecting {
  streams: number;
  patience: Duration;
  signal?: AbortSignal | undefined;
  /** The ports that a firewall must let through, such as `8760-9960`. */
  ports: string;
  /** The port that was tried. */
  port: number;
}

export function dataBlocked({ port, ports }: Connecting, why: string): GaugeError {
  return new GaugeError(
    'data-blocked',
    'network',
    `The control connection works, but a data connection to TCP port ${port} ${why}. ` +
      `Open TCP ${ports} towards the server.`,
  );
}

/** Resolves when all connections of the flow are ready. */
export async function untilConnected(flow: TcpFlow, connecting: Connecting): Promise<void> {
  const { streams, patience, signal } = connecting;
  const deadline = plus(monotonicNow(), patience);
  const advance = (): number => {
    try {
      return flow.advance();
    } catch (error) {
      throw dataBlocked(connecting, `failed (${errnoOf(error) ?? messageOf(error)})`);
    }
  };
  for (let pauseMs = 1; advance() < streams; pauseMs = Math.min(5, pauseMs + 1)) {
    if (signal?.aborted) throw interrupted();
    if (monotonicNow() >= deadline) {
      throw dataBlocked(connecting, `did not get through within ${formatDuration(patience)}`);
    }
    await sleep(milliseconds(pauseMs), signal);
  }
}

/** The receiver's time starts later than the sender's, and must not end on an idle path. */
const OVERRUN = milliseconds(200);

export interface Running {
  sends: boolean;
  omit: number;
  duration: number;
  bitsPerSecond: number | undefined;
  patience: Duration;
  deadline: Monotonic | undefined;
}

/** Starts one end of a test, and gives the way to look at it, which throws if no data ever comes. */
export function startFlow(flow: TcpFlow, running: Running): () => TcpSnapshot {
  const { sends, omit, duration, bitsPerSecond, patience } = running;
  const firstByteBy = plus(monotonicNow(), patience);
  const latest = plus(firstByteBy, omit + duration + OVERRUN);
  const deadline = earlier(latest, running.deadline);
  const plan = { omit, duration, overrun: OVERRUN, bitsPerSecond, deadline };
  if (sends) flow.send(plan);
  else flow.receive(plan);
  return () => {
    const snapshot = flow.snapshot();
    if (snapshot.origin !== undefined || monotonicNow() < firstByteBy) return snapshot;
    throw new GaugeError(
      'data-blocked',
      'network',
      `The data connections were made, but no data came for ${formatDuration(patience)}. ` +
        'The path may drop large packets without saying so: check its MTU.',
    );
  };
}

/** How long to wait before the next look at a flow that measures for `plannedNs` in all. */
export const pollNs = ({ origin }: TcpSnapshot, plannedNs: number): number =>
  lookAgainNs(plus(origin ?? monotonicNow(), plannedNs), milliseconds(50));

/** Turns a wait that ran out into no value. */
export function orNothing(error: unknown): undefined {
  if (error instanceof GaugeError && error.code === 'timeout') return undefined;
  throw error;
}

/** The load may starve the control connection, so data that moves counts as a sign of life. */
export function watchProgress({ link }: Call): (snapshot: TcpSnapshot) => boolean {
  let seen = 0;
  return ({ streamBytes }) => {
    const before = seen;
    seen = total(streamBytes);
    if (seen > before) link.heard();
    return seen > before;
  };
}

import { randomBytes } from 'node:crypto';
import { GaugeError, interrupted } from '../errors.js';
import { formatDuration } from '../units/duration.js';
import { onAbort, sleep, sleepUntil } from '../units/sleep.js';
import {
  between,
  milliseconds,
  monotonicNow,
  plus,
  seconds,
  type Monotonic,
} from '../units/time.js';
import { countAhead, joinQueue } from './queue.js';
import { hold, ticketSchema, watchHolder, type Holder } from './socket.js';

/** The head start of each waiter over the next. One that is paused costs this much and no more. */
const HEAD_START = milliseconds(200);
const MOST_HEAD_STARTS = 10;
/** How long an older ticket waits for a younger one to give way. */
export const GIVE_WAY = seconds(5);
const SHORTEST_RETRY = seconds(1);
const UNKNOWN_RETRY = seconds(10);

export interface Lease {
  /** Ends the tentative state. The expected time counts from here. */
  confirm(): void;
  release(): void;
}

export interface LeaseRequest {
  expectedNs: number;
  /** How long to queue. */
  waitNs?: number | undefined;
  signal?: AbortSignal | undefined;
  /** Names a test that needs two hosts. Its lease is tentative until it is confirmed. */
  ticket?: string;
  /** Whether the holder may be the test's other end, which it is if it has the same ticket. */
  mayShare?: boolean;
  /** When the test first asked, which is its place in the queue. */
  since?: Monotonic;
  /** The host, as an error names it. */
  host?: string;
}

/** Older tickets sort first. A wrong clock changes who gives way, and nothing else. */
function newTicket(): string {
  return Date.now().toString(16).padStart(12, '0') + randomBytes(10).toString('hex');
}

/** Under `ring exec`, the ticket with which it holds this host's lease for its command's tests. */
export function ownTicket(): string {
  return ticketSchema.safeParse(process.env.PATHGAUGE_LEASE).data ?? newTicket();
}

function busy(host: string, holder: Holder | 'gone' | 'mute'): GaugeError {
  const leftNs = typeof holder === 'string' ? UNKNOWN_RETRY : holder.remainingNs;
  const retryAfterNs = Math.max(SHORTEST_RETRY, Math.ceil(leftNs / 1e8) * 1e8);
  const message =
    `${host} is busy with another heavy test. ` +
    `Try again in ${formatDuration(retryAfterNs)}, or queue for longer with --wait.`;
  return new GaugeError('busy', 'local', message, { retryAfterNs });
}

async function take(
  ticket: string,
  expectedNs: number,
  tentative: boolean,
): Promise<Lease | undefined> {
  let until = plus(monotonicNow(), expectedNs);
  const holding = await hold(() => ({
    ticket,
    remainingNs: Math.min(1e16, Math.max(0, between(monotonicNow(), until))),
    tentative,
  }));
  return (
    holding && {
      confirm() {
        tentative = false;
        until = plus(monotonicNow(), expectedNs);
        holding.changed();
      },
      release() {
        holding.close();
      },
    }
  );
}

/**
 * Takes this host's lease, or rejects with `busy` and a time to retry. Of two tests that each hold
 * what the other needs, the younger is refused at once, and the older waits for it to let go.
 */
export async function acquireLease(request: LeaseRequest): Promise<Lease> {
  const { expectedNs, waitNs = 0, signal, ticket = ownTicket(), host = 'This host' } = request;
  const { mayShare = request.ticket === undefined } = request;
  const began = monotonicNow();
  const since = request.since ?? began;
  const deadline = plus(began, waitNs);
  const lastChance = plus(began, Math.max(waitNs, GIVE_WAY));
  const leaveQueue = waitNs > 0 ? await joinQueue(since) : undefined;
  try {
    for (;;) {
      const watch = watchHolder();
      const unlisten = onAbort(signal, () => {
        watch.stop();
      });
      try {
        const holder = await watch.holder;
        if (holder === 'gone') {
          await sleep(Math.min(await countAhead(since), MOST_HEAD_STARTS) * HEAD_START, signal);
          if (signal?.aborted) throw interrupted();
          const lease = await take(ticket, expectedNs, request.ticket !== undefined);
          if (lease) return lease;
          if (monotonicNow() >= lastChance) throw busy(host, holder);
          await sleep(milliseconds(20), signal);
          continue;
        }
        if (holder !== 'mute' && holder.ticket === ticket && mayShare) {
          return { confirm: () => undefined, release: () => undefined };
        }
        const givesWay = holder !== 'mute' && holder.tentative && holder.ticket >= ticket;
        const until = givesWay ? lastChance : deadline;
        if (monotonicNow() >= until) throw busy(host, holder);
        await sleepUntil(until, watch.changed);
      } finally {
        unlisten();
        watch.stop();
      }
    }
  } finally {
    leaveQueue?.();
  }
}

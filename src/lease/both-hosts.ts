import { errnoOf, interrupted } from '../errors.js';
import type { Call } from '../link/call.js';
import type { Link } from '../link/link.js';
import { onAbort } from '../units/sleep.js';
import { between, days, monotonicNow, plus, seconds, type Monotonic } from '../units/time.js';
import { acquireLease, GIVE_WAY, ownTicket, type Lease } from './lease.js';
import { Ask, Confirm, Confirmed, LOADED_SILENCE, Offer, Release, Released } from './messages.js';

const RELEASE_PATIENCE = seconds(2);

export interface Booking {
  expectedNs: number;
  waitNs: number;
  patience: number;
  /** Called when both leases are held. The other end is told what remains of its result. */
  fixDeadline: () => Monotonic | undefined;
  signal: AbortSignal | undefined;
}

const leftUntil = (time: Monotonic): number =>
  Math.min(days(100), Math.max(0, between(monotonicNow(), time)));

/**
 * Takes the leases of this host and of the link's other end, and gives their release, which also
 * ends the link. It queues for one while it holds neither, and then only tries the other. If that
 * is busy it lets go and queues there, so no host stands idle for a test that cannot start.
 */
export async function leaseBothHosts(link: Link, booking: Booking): Promise<() => Promise<void>> {
  const { patience, fixDeadline, signal } = booking;
  const expectedNs = Math.min(booking.expectedNs, days(100));
  const [ticket, since] = [ownTicket(), monotonicNow()];
  const giveUp = plus(since, booking.waitNs);
  const here = (waitNs: number): Promise<Lease> =>
    acquireLease({ ticket, expectedNs, waitNs, since, mayShare: true, signal: link.signal });
  const there = async (waitNs: number): Promise<Call> => {
    const waitedNs = between(since, monotonicNow());
    const call = link.call(Ask, { ticket, expectedNs, waitNs, waitedNs });
    await call.receive(Offer, waitNs + GIVE_WAY + patience);
    return call;
  };

  // The test that this one waits for may be flooding the same path.
  const beStrict = link.allowSilence(booking.waitNs + LOADED_SILENCE);
  const unlisten = onAbort(signal, () => {
    link.close();
  });
  try {
    for (let hereFirst = true; ; hereFirst = !hereFirst) {
      let local: Lease | undefined;
      let remote: Call | undefined;
      try {
        if (hereFirst) local = await here(leftUntil(giveUp));
        remote = await there(hereFirst ? 0 : leftUntil(giveUp));
        local ??= await here(0);
        local.confirm();
        const deadline = fixDeadline();
        remote.send(Confirm, deadline === undefined ? {} : { remainingNs: leftUntil(deadline) });
        await remote.receive(Confirmed, patience);
        link.allowSilence(LOADED_SILENCE);
        return releaseOf(local, remote);
      } catch (error) {
        local?.release();
        remote?.end();
        if (signal?.aborted) throw interrupted();
        link.signal.throwIfAborted();
        if (errnoOf(error) !== 'busy' || leftUntil(giveUp) === 0) throw error;
      }
    }
  } finally {
    unlisten();
    beStrict();
  }
}

function releaseOf(local: Lease, remote: Call): () => Promise<void> {
  return async () => {
    // Waits for the answer, so that a test that follows at once does not find the server busy.
    remote.send(Release, {});
    await remote.receive(Released, RELEASE_PATIENCE).catch(() => undefined);
    local.release();
  };
}

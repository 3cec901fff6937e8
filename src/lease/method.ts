import { networkInterfaces } from 'node:os';
import { GaugeError } from '../errors.js';
import type { Method, Peer } from '../link/method.js';
import { formatDuration } from '../units/duration.js';
import { isLoopback } from '../units/network.js';
import { sleep } from '../units/sleep.js';
import { between, milliseconds, monotonicNow, plus } from '../units/time.js';
import { tenancies } from './admission.js';
import { acquireLease } from './lease.js';
import { Ask, Confirm, Confirmed, LOADED_SILENCE, Offer, Release, Released } from './messages.js';

/** This host's clock may run this much slower than the client's. */
const DRIFT = 0.01;
/** For what a client sent just before its deadline to leave the path's queues. */
const DRAIN = milliseconds(500);

/** Every server that a client calls learns its ticket, so the ticket alone proves nothing. */
function isThisHost({ address, called }: Peer): boolean {
  if (address === called || isLoopback(address)) return true;
  const [literal] = address.split('%');
  return Object.values(networkInterfaces())
    .flat()
    .some((own) => own?.address === literal);
}

/** Holds this host's lease for a client, for as long as the call lasts and the caps allow. */
export const leaseMethod: Method = {
  name: Ask.name,
  async serve(call, peer, { settings: { controlTimeout, maxTestDuration } }) {
    const { ticket, expectedNs, waitNs, waitedNs } = await call.receive(Ask, controlTimeout);
    if (tenancies.has(peer.link))
      throw new GaugeError('protocol', 'peer', 'The link has the lease.');
    const longestNs = 2 * maxTestDuration + controlTimeout;
    const queued = peer.link.allowSilence(Math.min(waitNs, longestNs) + LOADED_SILENCE);
    const lease = await acquireLease({
      ticket,
      expectedNs: Math.min(expectedNs, longestNs),
      waitNs,
      since: plus(monotonicNow(), -waitedNs),
      mayShare: isThisHost(peer),
      signal: call.signal,
      host: `The server ${peer.called}`,
    }).finally(queued);
    const beStrict = peer.link.allowSilence(LOADED_SILENCE);
    const offered = monotonicNow();
    const end = plus(offered, longestNs);
    const over = new AbortController();
    try {
      call.send(Offer, {});
      const { remainingNs = Infinity } = await call.receive(Confirm, controlTimeout);
      lease.confirm();
      // Counted from before the client read its clock, so the path's delay cannot extend it.
      const deadline = plus(offered, Math.min(remainingNs * (1 - DRIFT), longestNs));
      tenancies.set(peer.link, { deadline, rates: new Map() });
      call.send(Confirmed, {});
      // A client that is paused or cut off sends nothing after its deadline, so others need not wait.
      void sleep(Math.min(remainingNs * (1 + DRIFT), longestNs) + DRAIN, over.signal).then(() => {
        lease.release();
      });
      await call.receive(Release, between(monotonicNow(), end));
      call.send(Released, {});
    } catch (error) {
      if (monotonicNow() < end) throw error;
      const message = `The server lends its lease for ${formatDuration(longestNs)} at most (see --max-test-duration).`;
      peer.link.close(new GaugeError('limit', 'peer', message));
    } finally {
      // No test may outlast the lease, and the end of the link ends them all.
      if (tenancies.delete(peer.link)) peer.link.close();
      beStrict();
      over.abort();
      lease.release();
    }
  },
};

import { GaugeError } from '../errors.js';
import type { Link } from '../link/link.js';
import type { Peer } from '../link/method.js';
import type { ServerContext } from '../server/service.js';
import { formatDuration } from '../units/duration.js';
import { isPrivateAddress } from '../units/network.js';
import { formatRate } from '../units/rate.js';
import type { Monotonic } from '../units/time.js';

const PUBLIC_RATE = 1e9;

/** The links that hold this host's lease, with the rates that their calls were granted. */
export const tenancies = new WeakMap<Link, { deadline: Monotonic; rates: Map<Peer, number> }>();

export interface Admission {
  /** No traffic may leave after it. */
  deadline: Monotonic;
  /** The cap on the rate, if there is one. A test that named no rate must keep under it. */
  maxBitsPerSecond: number | undefined;
}

/**
 * Throws unless the caller holds the lease and the test is within the caps. A link exists only for
 * a peer with the key or an admitted address. Flat out is a rate of Infinity.
 */
export function admitHeavy(
  peer: Peer,
  { settings }: ServerContext,
  { bitsPerSecond, durationNs }: { bitsPerSecond?: number | undefined; durationNs: number },
): Admission {
  const tenancy = tenancies.get(peer.link);
  if (!tenancy) throw new GaugeError('protocol', 'peer', "A heavy test needs the server's lease.");
  const over = (what: string, cap: string, flag: string): GaugeError =>
    new GaugeError('limit', 'peer', `${what} is over the server's limit of ${cap} (${flag}).`);
  if (durationNs > settings.maxTestDuration) {
    const cap = formatDuration(settings.maxTestDuration);
    throw over(`A test of ${formatDuration(durationNs)}`, cap, '--max-test-duration');
  }
  const limit = settings.maxRate ?? (isPrivateAddress(peer.address) ? Infinity : PUBLIC_RATE);
  const cap = Number.isFinite(limit) ? limit : undefined;
  if (cap !== undefined) {
    const { rates } = tenancy;
    for (const other of rates.keys())
      if (other === peer || other.signal.aborted) rates.delete(other);
    const total = [...rates.values()].reduce((sum, rate) => sum + rate, bitsPerSecond ?? cap);
    if (total > cap) {
      const what = Number.isFinite(total) ? `A rate of ${formatRate(total)}` : 'An unlimited rate';
      throw over(what, formatRate(cap), '--max-rate');
    }
    rates.set(peer, bitsPerSecond ?? cap);
  }
  return { deadline: tenancy.deadline, maxBitsPerSecond: cap };
}

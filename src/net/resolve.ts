import { lookup } from 'node:dns/promises';
import { isIPv4 } from 'node:net';
import { errnoOf, GaugeError, interrupted, quote } from '../errors.js';
import { isAddress, normalizeAddress } from '../units/address.js';
import { within } from '../units/sleep.js';
import type { Duration } from '../units/time.js';

/** How a probe leaves this host. */
export interface Route {
  family?: 4 | 6 | undefined;
  source?: string | undefined;
  interface?: string | undefined;
}

const MOST_ADDRESSES = 4;

export const familyOf = (address: string): 4 | 6 => (isIPv4(address) ? 4 : 6);

/** The host's addresses of the wanted family, best first. */
export async function resolveHost(
  host: string,
  { family }: Route,
  patience: Duration,
  signal?: AbortSignal,
): Promise<[string, ...string[]]> {
  const unresolved = (why: string): GaugeError =>
    new GaugeError('unresolved', 'dns', `The name ${quote(host)} did not resolve: ${why}.`);
  const found = isAddress(host)
    ? [{ address: host }]
    : await within(lookup(host, { all: true, verbatim: true }), patience, signal, () =>
        signal?.aborted ? interrupted() : unresolved('the resolver did not answer'),
      ).catch((error: unknown) => {
        if (error instanceof GaugeError) throw error;
        const code = errnoOf(error) ?? 'unknown error';
        throw unresolved(
          code === 'ENOTFOUND' ? 'there is no such name' : `the look-up failed (${code})`,
        );
      });
  const [first, ...others] = new Set(
    found
      .map(({ address }) => normalizeAddress(address))
      .filter((address) => family === undefined || familyOf(address) === family),
  );
  if (first === undefined) throw unresolved(`it has no IPv${family ?? 4} address`);
  return [first, ...others.slice(0, MOST_ADDRESSES - 1)];
}

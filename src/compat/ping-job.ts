import { networkInterfaces } from 'node:os';
import { readWallClock } from '../engine/clock.js';
import { quote, usageError } from '../errors.js';
import { familyOf, resolveHost, type Route } from '../net/resolve.js';
import type { Measurement } from '../probes/delay/measure.js';
import { credentialsOf, routeOf } from '../probes/options.js';
import type { Credentials } from '../protocols/owamp/modes.js';
import { isAddress, normalizeAddress, type Target } from '../units/address.js';
import { sleep } from '../units/sleep.js';
import { plus, seconds, type Instant } from '../units/time.js';
import { askPassphrase } from './passphrase-prompt.js';
import type { PingFlags } from './ping-flags.js';

export const PATIENCE = seconds(10);

/** What a one-way and a two-way test have in common. */
export type PingJob = Omit<Measurement, 'directions' | 'paddingBytes'> & {
  credentials: Credentials;
};

async function credentialsFor(flags: PingFlags, signal: AbortSignal): Promise<Credentials> {
  const { modes, user, passphraseFile: passphrases } = flags;
  if (user === undefined || modes.every((mode) => mode === 'open')) return { modes };
  if (passphrases === undefined)
    return { modes, user, passphrase: await askPassphrase(user, signal) };
  return { ...credentialsOf({ mode: undefined, user, passphrases }), modes };
}

/** -S names an address, a host, or an interface whose address is taken. */
async function routeFor(flags: PingFlags, host: string, signal: AbortSignal): Promise<Route> {
  const { source: typed, family } = flags;
  const route = routeOf(
    {
      ipv4: family === 4,
      ipv6: family === 6,
      source: typed !== undefined && isAddress(typed) ? normalizeAddress(typed) : undefined,
      interface: flags.interface,
      dscp: flags.dscp,
      controlTimeout: PATIENCE,
    },
    host,
  );
  if (typed === undefined || route.source !== undefined) return route;
  const own =
    new Map(Object.entries(networkInterfaces()))
      .get(typed)
      ?.filter(({ scopeid }) => !scopeid)
      .map(({ address }) => address) ?? (await resolveHost(typed, route, PATIENCE, signal));
  for (const theirs of await resolveHost(host, route, PATIENCE, signal)) {
    const source = own.find((address) => familyOf(address) === familyOf(theirs));
    if (source !== undefined) return { ...route, source, family: familyOf(source) };
  }
  throw usageError(`-S: ${quote(typed)} has no address of the IP version of ${quote(host)}.`);
}

/** Test packets go where the control connection goes, so that must be an address of both names. */
async function sharedTarget(
  tested: Target,
  server: Target,
  route: Route,
  signal: AbortSignal,
): Promise<Target> {
  if (tested.host === server.host) return server;
  const [wanted, offered] = await Promise.all([
    resolveHost(tested.host, route, PATIENCE, signal),
    resolveHost(server.host, route, PATIENCE, signal),
  ]);
  const host = offered.find((address) => wanted.includes(address));
  if (host !== undefined) return { ...server, host };
  throw usageError(
    `${quote(tested.host)} and ${quote(server.host)} share no address, and test packets can only ` +
      'go to the address of the server. Give the one to test, with the port of its server.',
  );
}

/** A start time too near for the set-up would skip packets, so a short delay is waited out here. */
async function beginning(flags: PingFlags, signal: AbortSignal): Promise<{ begin?: Instant }> {
  if (flags.startDelay > PATIENCE + 1000 * flags.count)
    return { begin: plus(readWallClock(), flags.startDelay) };
  await sleep(flags.startDelay, signal);
  return {};
}

export async function prepareJob(
  flags: PingFlags,
  { tested, server }: { tested: Target; server: Target },
  signal: AbortSignal,
): Promise<PingJob> {
  const credentials = await credentialsFor(flags, signal);
  const route = await routeFor(flags, tested.host, signal);
  return {
    target: await sharedTarget(tested, server, route, signal),
    route,
    credentials,
    patience: PATIENCE,
    plan: { slots: flags.slots, startNs: 0, count: flags.count, untilNs: Infinity },
    timeout: flags.timeout,
    dscp: flags.dscp,
    precise: true,
    placement: { ports: flags.ports, timestamps: 'kernel', interface: flags.interface },
    parameters: {},
    ...(await beginning(flags, signal)),
  };
}

import { randomInt } from 'node:crypto';
import { networkInterfaces } from 'node:os';
import { openStream, type Stream } from '../engine/stream.js';
import { errnoOf, GaugeError, messageOf } from '../errors.js';
import type { PortRange } from '../options/kinds.js';
import type { Instant } from '../units/time.js';

/** Where and how this host opens the sockets of its test traffic. */
export interface Placement {
  address: string;
  ports: PortRange;
  interface?: string | undefined;
  timestamps: 'kernel' | 'hardware';
}

export function interfaceOf(address: string): string | undefined {
  const [literal] = address.split('%');
  return Object.entries(networkInterfaces()).find(([, entries]) =>
    entries?.some((entry) => entry.address === literal),
  )?.[0];
}

/** The last stream on each port, by address. A failed bind costs as much as ten packets. */
const holders = new Map<string, Map<number, WeakRef<Stream>>>();

/** Calls `bind` with the ports of the range, from a random one on, until one is free. */
export function onFreePort<T>(
  { first, last }: PortRange,
  bind: (port: number) => T,
  isTaken: (port: number) => boolean = () => false,
): T {
  const size = last - first + 1;
  const offset = randomInt(size);
  for (let tried = 0; tried < size; tried++) {
    const port = first + ((offset + tried) % size);
    if (isTaken(port)) continue;
    try {
      return bind(port);
    } catch (error) {
      if (errnoOf(error) === 'EADDRINUSE') continue;
      throw error instanceof GaugeError
        ? error
        : new GaugeError('socket', 'local', `Could not open a test socket: ${messageOf(error)}.`);
    }
  }
  const message = `Every port from ${first} to ${last} is in use. Widen the range with --ports.`;
  throw new GaugeError('busy', 'local', message);
}

export function openTestStream(
  placement: Placement,
  { origin, dscp, ttl }: { origin: Instant; dscp: number; ttl: number },
): Stream {
  const { address } = placement;
  const hardware = placement.timestamps === 'hardware';
  const device = placement.interface ?? (hardware ? interfaceOf(address) : undefined);
  const held = holders.get(address) ?? new Map<number, WeakRef<Stream>>();
  const bind = (port: number): Stream => {
    const tos = dscp << 2;
    const stream = openStream({ address, port, interface: device, hardware, origin, ttl, tos });
    holders.set(address, held.set(port, new WeakRef(stream)));
    return stream;
  };
  return onFreePort(placement.ports, bind, (port) => held.get(port)?.deref()?.isOpen() ?? false);
}

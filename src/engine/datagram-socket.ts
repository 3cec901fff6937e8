import { createSocket, type Socket } from 'node:dgram';
import { writeSync } from 'node:fs';
import { loadAddon } from './addon.js';
import { withErrorCodes } from './errors.js';
import type { SocketAddress } from './stream.js';

interface Route extends SocketAddress {
  interface?: string | undefined;
  source?: string | undefined;
}

/** A UDP socket that the kernel holds connected, so that ICMP errors come as `error` events. */
export function connectDatagrams(route: Route): { socket: Socket; send: (data: Buffer) => void } {
  const addon = loadAddon<{ connectDatagrams(route: Route): number }>();
  const fd = withErrorCodes(() => addon.connectDatagrams(route));
  const socket = createSocket(route.address.includes(':') ? 'udp6' : 'udp4');
  // Node's own `send` refuses a socket that it has not connected itself.
  return { socket: socket.bind({ fd, exclusive: true }), send: (data) => writeSync(fd, data) };
}

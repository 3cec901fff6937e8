import { createSocket, type Socket } from 'node:dgram';
import { loadAddon } from './addon.js';
import { withErrorCodes } from './errors.js';
import type { SocketAddress } from './stream.js';

interface Route extends SocketAddress {
  interface?: string | undefined;
  source?: string | undefined;
}

/** A UDP socket that the kernel holds connected, so that ICMP errors come as `error` events. */
export function connectDatagrams(route: Route): Socket {
  const addon = loadAddon<{ connectDatagrams(route: Route): number }>();
  const fd = withErrorCodes(() => addon.connectDatagrams(route));
  return createSocket(route.address.includes(':') ? 'udp6' : 'udp4').bind({ fd, exclusive: true });
}

import { closeSync } from 'node:fs';
import { loadAddon } from './addon.js';
import { withErrorCodes } from './errors.js';
import type { SocketAddress } from './stream.js';

type Route = SocketAddress & { interface?: string | undefined; source?: string | undefined };

/** The path's MTU as far as the kernel has learnt it. Nothing is sent. */
export function routeMtu(route: Route): number {
  const addon = loadAddon<{
    connectDatagrams(route: Route): number;
    socketMtu(fd: number): number;
  }>();
  return withErrorCodes(() => {
    const fd = addon.connectDatagrams(route);
    try {
      return addon.socketMtu(fd);
    } finally {
      closeSync(fd);
    }
  });
}

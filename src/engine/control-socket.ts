import { Socket } from 'node:net';
import { loadAddon } from './addon.js';
import { withErrorCodes } from './errors.js';

interface Route {
  address: string;
  port: number;
  interface: string;
  source?: string;
}

/** A TCP socket tied to an interface. It is still connecting, and emits no `connect` event. */
export function connectThrough(route: Route): Socket {
  const addon = loadAddon<{ connectThrough(route: Route): number }>();
  const fd = withErrorCodes(() => addon.connectThrough(route));
  return new Socket({ fd, readable: true, writable: true });
}

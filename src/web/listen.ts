import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { errnoOf, GaugeError, messageOf } from '../errors.js';
import { formatTarget } from '../units/address.js';

export type Handler = (request: IncomingMessage, response: ServerResponse) => Promise<void>;

export interface Listener {
  port: number;
  url: string;
  close(): Promise<void>;
}

/** A browser opens up to six. */
const MOST_CONNECTIONS = 256;
const PATIENCE_MS = 10_000;

const LISTEN_FAILURES: Partial<Record<string, string>> = {
  EADDRINUSE: 'another program has that port. Use --web-port',
  EACCES: 'use --web-port with a port above 1023',
  EADDRNOTAVAIL: 'this host has no such address. Check --web-bind',
};

export async function listen(bind: string, port: number, handle: Handler): Promise<Listener> {
  const server = createServer(
    { headersTimeout: PATIENCE_MS, requestTimeout: PATIENCE_MS },
    (request, response) => {
      handle(request, response).catch(() => response.destroy());
    },
  );
  server.maxConnections = MOST_CONNECTIONS;
  server.timeout = 3 * PATIENCE_MS;
  try {
    await once(server.listen(port, bind), 'listening');
  } catch (error) {
    const cause = LISTEN_FAILURES[errnoOf(error) ?? ''] ?? messageOf(error);
    const message = `The web server cannot listen on ${formatTarget(bind, port)}: ${cause}.`;
    throw new GaugeError('listen', 'local', message);
  }
  // A failed accept, as when descriptors run out, must not end the daemon.
  server.on('error', () => undefined);
  const bound = (server.address() as AddressInfo).port;
  return {
    port: bound,
    url: `http://${formatTarget(bind, bound)}`,
    close: () =>
      new Promise((resolve) => {
        server.close(() => {
          resolve();
        });
        server.closeAllConnections();
      }),
  };
}

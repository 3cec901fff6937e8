import type { Socket } from 'node:net';
import { GaugeError, interrupted } from '../errors.js';
import { Connection } from '../net/connection.js';
import { dial } from '../net/dial.js';
import { resolveHost, type Route } from '../net/resolve.js';
import { sayHello } from '../protocols/peer/hello.js';
import type { Target } from '../units/address.js';
import { within } from '../units/sleep.js';
import type { Duration } from '../units/time.js';
import { Link } from './link.js';
import { LINK_PORT } from './port.js';
import { secureAsClient } from './tls.js';

export interface LinkOptions {
  route?: Route;
  /** From `readKey`. With it the link is encrypted, or there is none. */
  key?: Buffer | undefined;
  patience: Duration;
  /** Ends the set-up only, so that an interrupted test can still fetch its partial result. */
  signal?: AbortSignal | undefined;
}

export async function openLink(target: Target, options: LinkOptions): Promise<Link> {
  const { route = {}, patience, signal } = options;
  const addresses = await resolveHost(target.host, route, patience, signal);
  const how = { ...route, patience, signal, expected: '`pathgauge serve`' };
  return linkOver(await dial(addresses, [target.port ?? LINK_PORT], how), options);
}

/** Greets the server at the other end of a connected socket, which it destroys if that fails. */
export async function linkOver(socket: Socket, options: LinkOptions): Promise<Link> {
  const { key, patience, signal } = options;
  const greet = async (): Promise<[Connection, number]> => {
    const what = "the server's hello";
    const plain = new Connection(socket);
    const version = await plain.run(sayHello(key !== undefined), patience, what);
    if (!key) return [plain, version];
    // Anyone on the path could have changed the first hello, so only the second counts.
    const secured = new Connection(await secureAsClient(plain.detach(), key));
    return [secured, await secured.run(sayHello(true), patience, what)];
  };
  try {
    const greeted = await within(greet(), 3 * patience, signal, () =>
      signal?.aborted
        ? interrupted()
        : new GaugeError('timeout', 'peer', 'The TLS handshake stalled.'),
    );
    return new Link(...greeted);
  } catch (error) {
    socket.destroy();
    throw error;
  }
}

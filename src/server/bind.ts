import { errnoOf, GaugeError, messageOf } from '../errors.js';
import type { ServerContext } from './service.js';

export interface Ports {
  /** The service, as people call it. */
  name: string;
  /** The second is for a process that may not bind the first. */
  ports: readonly [number, number?];
  /** The option that moves the service. */
  flag: string;
}

/** Binds a service on the wanted address, or on all of them, and explains a failure. */
export async function bindService<Bound>(
  { settings, log }: ServerContext,
  { name, ports: [usual, fallback], flag }: Ports,
  bind: (address: string, port: number) => Promise<Bound>,
): Promise<Bound> {
  const onPort = async (port: number): Promise<Bound> => {
    try {
      return await bind(settings.bind ?? '::', port);
    } catch (error) {
      // The host has no IPv6.
      if (settings.bind === undefined && errnoOf(error) === 'EAFNOSUPPORT')
        return bind('0.0.0.0', port);
      throw error;
    }
  };
  let port = usual;
  try {
    return await onPort(port).catch((error: unknown) => {
      if (errnoOf(error) !== 'EACCES' || fallback === undefined) throw error;
      log(
        'info',
        `${name}: no right to bind port ${usual}, so taking ${fallback}, which clients try second.`,
      );
      return onPort((port = fallback));
    });
  } catch (error) {
    const causes: Partial<Record<string, string>> = {
      EADDRINUSE: `another program has it. Stop that one, or use ${flag}`,
      EACCES: `that needs CAP_NET_BIND_SERVICE. Use ${flag} with a port above 1023`,
      EADDRNOTAVAIL: `this host has no address ${settings.bind ?? ''}`,
    };
    const cause = causes[errnoOf(error) ?? ''] ?? messageOf(error);
    throw new GaugeError('listen', 'local', `${name} cannot listen on port ${port}: ${cause}.`);
  }
}

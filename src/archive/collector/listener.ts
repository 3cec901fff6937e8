import { errnoOf, GaugeError, messageOf, usageError } from '../../errors.js';
import { linkServiceOf } from '../../link/service.js';
import { serverLog, type Logger } from '../../log/log.js';
import type { Mesh } from '../../mesh/mesh.js';
import { resolveOptions } from '../../options/table.js';
import { serveOptions } from '../../server/options.js';
import { startServices, type Server } from '../../server/server.js';
import { deliverMethod, type Desk } from './method.js';

export function keyFileOf({ keyFile, path }: Mesh): string {
  if (keyFile !== undefined) return keyFile;
  throw usageError(
    `A collector takes records only from holders of a key, and ${path} names none. ` +
      'Make one beside it with `(umask 077; pathgauge keygen > mesh.key)`, ' +
      'add the line `key: mesh.key`, and copy both files to every host.',
  );
}

/** A peer link that knows one method, and admits nobody without the key. */
export async function listen(
  where: { bind: string | undefined; port: number; key: string },
  desk: Desk,
  log: Logger,
): Promise<Server> {
  // A whole mesh may call from behind one NAT.
  const limits = { maxConnections: 4096, maxPeerConnections: 256, controlTimeout: '10s' };
  const { bind, key, port } = where;
  const settings = { ...resolveOptions(serveOptions, limits), bind, key, linkPort: port };
  // The link's own words are those of `serve` and its flags.
  const reword = (message: string): string =>
    message
      .replace('Peer link', 'The collector')
      .replace('--link-port', '--port')
      .replace(/(needs a key|have different keys)\. .*/, '$1. Check `key` in its mesh file.');
  const tell = serverLog(log);
  try {
    return await startServices([linkServiceOf([deliverMethod(desk)])], settings, (level, text) => {
      tell(level, reword(text));
    });
  } catch (error) {
    if (errnoOf(error) !== 'listen') throw error;
    throw new GaugeError('listen', 'local', reword(messageOf(error)));
  }
}

import { once } from 'node:events';
import { createServer, type AddressInfo, type Socket } from 'node:net';
import { GaugeError, messageOf } from '../errors.js';
import { Connection } from '../net/connection.js';
import { bindService, type Ports } from './bind.js';
import type { Claim } from './quotas.js';
import { contextFor, type RunningService, type ServerContext } from './service.js';

/** Finds a client that vanished during a long test. A shorter time would mistake outages for that. */
const KEEP_ALIVE_MS = 5 * 60_000;

export interface ControlService extends Ports {
  /** Talks to one client. A rejection ends that connection and no other. */
  serve(connection: Connection, context: ServerContext): Promise<unknown>;
  /** The bytes that tell a client why it is turned away. */
  refusal(error: unknown): Uint8Array;
}

/** A TCP listener whose connections count against the quotas. */
export async function listenForControl(
  context: ServerContext,
  service: ControlService,
): Promise<RunningService> {
  const { quotas, log } = context;
  const open = new Map<Connection, Promise<void>>();

  const talk = async (connection: Connection, socket: Socket): Promise<void> => {
    let claim: Claim | undefined;
    try {
      claim = quotas.claim(connection.remoteAddress, { connections: 1 });
      await service.serve(connection, contextFor(context, connection.remoteAddress));
    } catch (error) {
      if (!claim) socket.write(service.refusal(error));
      if (!(error instanceof GaugeError && error.code === 'closed')) {
        log('warn', `${service.name}: dropped ${connection.remoteAddress}: ${messageOf(error)}`);
      }
    } finally {
      claim?.release();
      connection.close();
    }
  };
  const accept = (socket: Socket): void => {
    const connection = new Connection(socket);
    open.set(
      connection,
      talk(connection, socket).finally(() => open.delete(connection)),
    );
  };

  const server = await bindService(context, service, async (host, port) => {
    const options = { keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MS };
    const attempt = createServer(options, accept).listen({ host, port, backlog: 4096 });
    await once(attempt, 'listening');
    return attempt;
  });
  server.on('error', (error) => {
    log('warn', `${service.name}: could not accept a connection: ${error.message}`);
  });
  const { address, port } = server.address() as AddressInfo;
  return {
    service: service.name,
    address,
    port,
    transport: 'tcp',
    async close() {
      const closed = new Promise((resolve) => server.close(resolve));
      for (const connection of open.keys()) connection.close();
      await Promise.all([closed, ...open.values()]);
    },
  };
}

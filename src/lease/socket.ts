import { once } from 'node:events';
import { connect, createServer, type Server, type Socket } from 'node:net';
import { z } from 'zod';
import { errnoOf, GaugeError, messageOf } from '../errors.js';
import { defineMessage, type ValueOf } from '../protocols/peer/message.js';

const LEASE = 'pathgauge-lease';
const ANSWER_MS = 1000;

export const ticketSchema = z.string().regex(/^[0-9a-f]{32}$/);

const Holder = defineMessage('holder', {
  ticket: ticketSchema,
  remainingNs: z.number().min(0).max(1e16),
  /** It is still asking for the other host's lease. */
  tentative: z.boolean(),
});
export type Holder = ValueOf<typeof Holder>;

/** Some versions of Node pad an abstract name to the whole of sun_path, so all must. */
const pathOf = (name: string): string => `\0${name}`.padEnd(108, '\0');

/** Gives nothing if another socket in this network namespace has the name. */
export async function bindName(
  name: string,
  accept: (socket: Socket) => void,
): Promise<Server | undefined> {
  const server = createServer(accept).listen({ path: pathOf(name), exclusive: true });
  try {
    await once(server, 'listening');
  } catch (error) {
    if (errnoOf(error) === 'EADDRINUSE') return undefined;
    const message = `The host's lease needs a Unix socket (${errnoOf(error) ?? messageOf(error)}).`;
    throw new GaugeError('lease', 'local', message);
  }
  server.maxConnections = 512;
  return server.on('error', () => undefined).unref();
}

export interface Holding {
  /** Makes those who watch ask again. */
  changed(): void;
  close(): void;
}

/** Takes the lease if it is free. Whoever connects is told of the holder, and cut off at a change. */
export async function hold(describe: () => Holder): Promise<Holding | undefined> {
  const watchers = new Set<Socket>();
  const server = await bindName(LEASE, (socket) => {
    watchers.add(socket);
    socket.on('error', () => undefined).on('close', () => watchers.delete(socket));
    socket.unref().resume().write(Holder.encode(describe()));
  });
  const changed = (): void => {
    for (const socket of watchers) socket.destroy();
  };
  return (
    server && {
      changed,
      close() {
        server.close();
        changed();
      },
    }
  );
}

export interface Watch {
  /** `mute` for one that is paused, or is not pathgauge. */
  holder: Promise<Holder | 'gone' | 'mute'>;
  /** Aborts when the holder changes its state, lets go or dies, and at `stop`. */
  changed: AbortSignal;
  stop(): void;
}

export function watchHolder(): Watch {
  const changed = new AbortController();
  const socket = connect({ path: pathOf(LEASE) });
  const holder = new Promise<Holder | 'gone' | 'mute'>((resolve) => {
    const timer = setTimeout(() => setImmediate(resolve, 'mute' as const), ANSWER_MS);
    socket.once('data', (answer: Buffer) => {
      try {
        resolve(Holder.decode(answer));
      } catch {
        resolve('mute');
      }
    });
    socket
      .on('error', () => undefined)
      .on('close', () => {
        clearTimeout(timer);
        resolve('gone');
        changed.abort();
      });
  });
  return { holder, changed: changed.signal, stop: () => socket.destroy() };
}

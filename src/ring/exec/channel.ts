import { once } from 'node:events';
import { chmodSync, closeSync, mkdirSync, rmSync } from 'node:fs';
import { createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { z } from 'zod';
import { errnoOf, GaugeError, messageOf } from '../../errors.js';
import { dial, openFolder } from '../../status/socket.js';
import type { Monotonic } from '../../units/time.js';
import { LONGEST_LIMIT, SHORTEST_LIMIT } from './limits.js';

const MOST_CONNECTIONS = 1024;
const LONGEST_LINE = 1 << 16;

/** Instants, not durations: a message that waited for a paused reader must not lengthen a lease. */
const monotonic = z.codec(z.string().regex(/^\d{1,20}$/), z.custom<Monotonic>(), {
  decode: (digits) => BigInt(digits) as Monotonic,
  encode: String,
});

const messageSchema = z.discriminatedUnion('kind', [
  z.object({
    kind: z.literal('borrow'),
    ring: z.string(),
    limitNs: z.number().min(SHORTEST_LIMIT).max(LONGEST_LIMIT),
  }),
  z.object({ kind: z.literal('reset'), ring: z.string() }),
  /** From the borrower: nothing of its command runs. From the agent: the ring is reset. */
  z.object({ kind: z.literal('done') }),
  z.object({ kind: z.literal('refused'), code: z.string(), message: z.string() }),
  z.object({ kind: z.literal('queued'), now: monotonic }),
  /** The turn has come, or its lease has grown. `last` if the limit is what ends it. */
  z.object({ kind: z.literal('lease'), until: monotonic, last: z.boolean() }),
  z.object({ kind: z.literal('stop') }),
]);
export type Message = z.output<typeof messageSchema>;

/** A connection to or from the agent, with one JSON message on each line. */
export class Channel {
  constructor(private readonly socket: Socket) {
    socket.on('error', () => undefined).setEncoding('utf8');
  }

  send(message: Message): void {
    if (this.socket.writable)
      this.socket.write(`${JSON.stringify(messageSchema.encode(message))}\n`);
  }

  /** Gives nothing once the connection has ended or carried something else. One call at a time. */
  async receive(): Promise<Message | undefined> {
    const { value } = await this.#messages.next();
    return value;
  }

  /** Does not wait for the other end, which may be paused. */
  close(): void {
    this.socket.destroy();
  }

  readonly #messages = this.#read();

  async *#read(): AsyncGenerator<Message, undefined> {
    let rest = '';
    try {
      for await (const piece of this.socket as AsyncIterable<string>) {
        const lines = (rest + piece).split('\n');
        rest = lines.pop() ?? '';
        for (const line of lines) yield messageSchema.parse(JSON.parse(line));
        if (rest.length > LONGEST_LINE) return;
      }
    } catch {
      return;
    }
  }
}

/** The folder is the owner's alone, so that the socket is never open to others, even briefly. */
const folderOf = (dataDir: string): string => join(dataDir, 'control');
const socketIn = (folder: number): string => `/proc/self/fd/${folder}/ring.sock`;

/** For the agent that holds the data folder's lock. Gives the way to stop listening. */
export async function listen(
  dataDir: string,
  accept: (channel: Channel) => void,
): Promise<() => void> {
  const path = folderOf(dataDir);
  const server = createServer((socket) => {
    accept(new Channel(socket));
  });
  server.maxConnections = MOST_CONNECTIONS;
  let folder: number | undefined;
  const close = (): void => {
    server.close();
    if (folder !== undefined) closeSync(folder);
    folder = undefined;
  };
  try {
    mkdirSync(path, { recursive: true, mode: 0o700 });
    chmodSync(path, 0o700);
    folder = openFolder(path);
    rmSync(socketIn(folder), { force: true });
    await once(server.listen({ path: socketIn(folder) }), 'listening');
  } catch (error) {
    close();
    const cause = errnoOf(error) ?? messageOf(error);
    throw new GaugeError('data', 'local', `Cannot use the folder ${path} (${cause}).`);
  }
  server.on('error', () => undefined);
  return close;
}

/** Gives nothing if no agent runs on the folder. */
export async function callAgent(dataDir: string): Promise<Channel | undefined> {
  let folder: number | undefined;
  try {
    folder = openFolder(folderOf(dataDir));
    const socket = await dial(socketIn(folder));
    return socket && new Channel(socket);
  } catch (error) {
    const code = errnoOf(error);
    if (code === 'ENOENT' || code === 'ENOTDIR') return undefined;
    const cause =
      code === 'EACCES' ? 'permission denied. Run this as its user' : (code ?? messageOf(error));
    throw new GaugeError('agent', 'local', `Cannot ask the agent on ${dataDir}: ${cause}.`);
  } finally {
    if (folder !== undefined) closeSync(folder);
  }
}

/** Throws the agent's refusal, or that it went away, unless the answer is of this kind. */
export function expectAnswer<Kind extends Message['kind']>(
  answer: Message | undefined,
  kind: Kind,
): Extract<Message, { kind: Kind }> {
  if (answer?.kind === kind) return answer as Extract<Message, { kind: Kind }>;
  if (answer?.kind === 'refused') throw new GaugeError(answer.code, 'local', answer.message);
  throw new GaugeError('agent', 'local', 'The agent went away. Try again once it runs.');
}

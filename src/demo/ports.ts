import { createSocket } from 'node:dgram';
import { once, type EventEmitter } from 'node:events';
import { createServer } from 'node:net';
import { GaugeError } from '../errors.js';

/** Below the kernel's ephemeral ports, so that no outgoing connection takes one meanwhile. */
const [FIRST, LAST] = [18_600, 32_000];
const TRIES = 100;

const binds = (socket: EventEmitter): Promise<boolean> =>
  once(socket, 'listening').then(
    () => true,
    () => false,
  );

export async function isFree(port: number): Promise<boolean> {
  const tcp = createServer().listen(port, '127.0.0.1');
  const udp = createSocket('udp4').bind(port, '127.0.0.1');
  const bound = await Promise.all([binds(tcp), binds(udp)]);
  await Promise.all([once(tcp.close(), 'close'), once(udp.close(), 'close')]);
  return bound.every(Boolean);
}

/** The first of `count` neighbouring ports that are free on loopback, for TCP and UDP. */
export async function freePorts(count: number): Promise<number> {
  for (let tried = 0; tried < TRIES; tried++) {
    const first = FIRST + Math.floor(Math.random() * (LAST - FIRST - count));
    const free = await Promise.all(Array.from({ length: count }, (_, at) => isFree(first + at)));
    if (free.every(Boolean)) return first;
  }
  const message = `The demo found no ${count} free ports in a row between ${FIRST} and ${LAST}.`;
  throw new GaugeError('listen', 'local', message);
}

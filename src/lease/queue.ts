import { randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import type { Monotonic } from '../units/time.js';
import { bindName } from './socket.js';

/** A place in the queue is an abstract socket too, whose name tells since when its owner waits. */
export async function joinQueue(since: Monotonic): Promise<() => void> {
  const name = `pathgauge-queue/${since}/${randomBytes(8).toString('hex')}`;
  const place = await bindName(name, (socket) => socket.destroy());
  return () => place?.close();
}

/** How many have waited longer. Without /proc the lease still excludes, but in no order. */
export async function countAhead(since: Monotonic): Promise<number> {
  const sockets = await readFile('/proc/self/net/unix', 'latin1').catch(() => '');
  const places = [...sockets.matchAll(/@pathgauge-queue\/(-?\d+)\//g)];
  return places.filter(([, theirs = '']) => BigInt(theirs) < since).length;
}

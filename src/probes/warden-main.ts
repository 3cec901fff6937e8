// The process behind warden.ts. Arguments: the deadline, and a process group. Without a group, the
// ward is the connection on descriptor 3.
import { Socket } from 'node:net';
import { sleepUntil } from '../units/sleep.js';
import type { Monotonic } from '../units/time.js';

const [deadline = '0', group] = process.argv.slice(2);
const orphaned = new AbortController();
process.stdin.resume().on('close', () => {
  orphaned.abort();
});
await sleepUntil(BigInt(deadline) as Monotonic, orphaned.signal);

const leave = (): never => process.exit(0);
if (group === undefined) {
  new Socket({ fd: 3, readable: false, writable: true }).on('error', leave).end(leave);
} else {
  try {
    process.kill(-Number(group), 'SIGKILL');
  } finally {
    leave();
  }
}

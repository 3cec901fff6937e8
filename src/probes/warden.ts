import { spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import { fileURLToPath } from 'node:url';
import { errnoOf, GaugeError, messageOf } from '../errors.js';
import type { Monotonic } from '../units/time.js';

/** By way of dist/, so that it is found from the sources too. */
const PROGRAM = fileURLToPath(new URL('../../dist/probes/warden-main.js', import.meta.url));

/** A process group to kill, or a connection to shut down. */
export type Ward = { group: number } | { socket: Socket };

/**
 * Ends traffic that is not this process's own, at the deadline or when this process dies. The
 * warden has a session of its own, so it runs on while this process is stopped. Gives its dismissal.
 */
export function postWarden(
  deadline: Monotonic,
  ward: Ward,
  onFailure: (error: GaugeError) => void,
): () => Promise<void> {
  const [args, shared] = 'group' in ward ? [[String(ward.group)], []] : [[], [ward.socket]];
  const warden = spawn(process.execPath, [PROGRAM, String(deadline), ...args], {
    detached: true,
    env: {},
    stdio: ['pipe', 'ignore', 'ignore', ...shared],
  });
  // Node stops reading a socket that it shares with a child.
  for (const socket of shared) socket.resume();
  const gone = new Promise<void>((resolve) => {
    const fail = (why: string): void => {
      onFailure(new GaugeError('warden', 'local', `The deadline cannot be enforced (${why}).`));
    };
    warden.on('error', (error) => {
      fail(errnoOf(error) ?? messageOf(error));
      resolve();
    });
    warden.on('exit', (status, signal) => {
      if (status !== 0 && !warden.killed) fail(`its process ended with ${signal ?? status ?? ''}`);
      resolve();
    });
  });
  return () => {
    warden.kill('SIGKILL');
    return gone;
  };
}

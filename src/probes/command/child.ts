import { spawn } from 'node:child_process';
import { errnoOf, GaugeError, interrupted, messageOf, quote } from '../../errors.js';
import { formatDuration } from '../../units/duration.js';
import { onAbort } from '../../units/sleep.js';
import type { Monotonic } from '../../units/time.js';
import { deadlinePassed, overdue } from '../deadline.js';
import { postWarden } from '../warden.js';

const MOST_OUTPUT_BYTES = 65_536;
const TAIL_BYTES = 1000;
const SILENCE = { stdout: Buffer.alloc(0), stderr: '' };

const START_FAILURES: Partial<Record<string, string>> = {
  ENOENT: 'it, or the interpreter in its first line, does not exist. Arguments go in --args',
  EACCES: 'this user may not execute it',
  E2BIG: 'its arguments are too long',
};

export interface Output {
  stdout: Buffer;
  /** The end of it. */
  stderr: string;
  failure?: GaugeError | undefined;
}

function startFailure(program: string, error: unknown): GaugeError {
  const cause = START_FAILURES[errnoOf(error) ?? ''] ?? errnoOf(error) ?? messageOf(error);
  return new GaugeError('command-start', 'local', `Could not start ${quote(program)}: ${cause}.`);
}

/** Runs a program in a process group of its own, and leaves nothing of that group behind. */
export function runChild(
  program: string,
  args: readonly string[],
  timeoutNs: number,
  signal: AbortSignal | undefined,
  deadline?: Monotonic,
): Promise<Output> {
  if (overdue({ deadline })) return Promise.resolve({ ...SILENCE, failure: deadlinePassed() });
  if (signal?.aborted) return Promise.resolve({ ...SILENCE, failure: interrupted() });
  return new Promise<Output>((resolve) => {
    const child = spawn(program, args, { detached: true, stdio: ['ignore', 'pipe', 'pipe'] });
    const pieces: Buffer[] = [];
    let size = 0;
    let tail = Buffer.alloc(0);
    let failure: GaugeError | undefined;
    let killed = false;
    const dismiss =
      deadline === undefined || child.pid === undefined
        ? undefined
        : postWarden(deadline, { group: child.pid }, finish);

    const faulty = (code: string, what: string) =>
      new GaugeError(code, 'local', `${quote(program)} ${what}.`);

    // Once only: when the group is gone, its number may come to mean another.
    function killGroup(): void {
      if (killed || child.pid === undefined) return;
      killed = true;
      try {
        process.kill(-child.pid, 'SIGKILL');
      } catch {
        // Nothing of it is left, or nothing that this user may kill.
      }
      void dismiss?.();
    }

    /** It does not wait for the pipes to close, which a process outside the group may hold. */
    function finish(cause?: GaugeError): void {
      killGroup();
      clearTimeout(timer);
      process.off('exit', killGroup);
      release();
      resolve({
        stdout: Buffer.concat(pieces),
        stderr: tail.toString().trim(),
        failure: failure ?? cause,
      });
      for (const pipe of child.stdio) pipe?.destroy();
      child.unref();
    }

    const timer = setTimeout(() => {
      const time = formatDuration(timeoutNs);
      finish(
        faulty(
          'command-timeout',
          killed
            ? `left a process that still held its output after ${time}`
            : `did not end in ${time}, and was killed`,
        ),
      );
    }, timeoutNs / 1e6);
    const release = onAbort(signal, () => {
      finish(interrupted());
    });
    process.on('exit', killGroup);
    child.on('error', (error) => {
      finish(startFailure(program, error));
    });
    child.on('exit', (status, killedBy) => {
      if (killedBy === 'SIGKILL' && overdue({ deadline })) failure = deadlinePassed();
      else if (status !== 0)
        failure = faulty(
          'command-failed',
          killedBy ? `was ended by ${killedBy}` : `exited with status ${status ?? ''}`,
        );
      killGroup();
    });
    child.on('close', () => {
      finish();
    });
    child.stderr.on('data', (piece: Buffer) => {
      tail = Buffer.concat([tail, piece]).subarray(-TAIL_BYTES);
    });
    child.stdout.on('data', (piece: Buffer) => {
      size += piece.length;
      if (size <= MOST_OUTPUT_BYTES) pieces.push(piece);
      else finish(faulty('command-output', `printed more than ${MOST_OUTPUT_BYTES} bytes`));
    });
  }).catch((error: unknown) => ({ ...SILENCE, failure: startFailure(program, error) }));
}

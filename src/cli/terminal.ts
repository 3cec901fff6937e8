import { setImmediate as nextTurn } from 'node:timers/promises';
import { errnoOf, GaugeError } from '../errors.js';
import { printable, printableLine } from '../outputs/printable.js';
import type { Progress } from '../probes/probe.js';

const CHUNK_LENGTH = 64 * 1024;
const BAR_WIDTH = 20;

/** How many columns the progress line takes up now. */
let progressWidth = 0;

/** A failed write is reported to its callback. Without a listener it would also end the process. */
export function ignoreStreamErrors(): void {
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);
}

/** Redraws the progress line, if standard error is a terminal. */
export function showProgress({ fraction, text }: Progress): void {
  if (!process.stderr.isTTY) return;
  let line = printableLine(text);
  if (fraction !== null) {
    const done = Math.min(1, Math.max(0, fraction));
    const bar = '#'.repeat(Math.floor(done * BAR_WIDTH)).padEnd(BAR_WIDTH, '.');
    line = `[${bar}] ${String(Math.floor(done * 100)).padStart(3)}%  ${line}`;
  }
  // A line that wraps could not be drawn over.
  line = line.padEnd(progressWidth).slice(0, (process.stderr.columns || 80) - 1);
  progressWidth = line.length;
  process.stderr.write(`\r${line}`);
}

export function clearProgress(): void {
  // Two more columns, for the ^C that the terminal echoes.
  const width = Math.min(progressWidth + 2, process.stderr.columns || 80);
  if (progressWidth > 0) process.stderr.write(`\r${' '.repeat(width)}\r`);
  progressWidth = 0;
}

/** Writes a message to standard error. */
export function tell(message: string): void {
  clearProgress();
  process.stderr.write(`${printable(message)}\n`);
}

/** Writes to standard output at the reader's pace. Resolves to false if the reader has gone. */
export async function print(pieces: string | Iterable<string>): Promise<boolean> {
  let chunk = '';
  for (const piece of typeof pieces === 'string' ? [pieces] : pieces) {
    chunk += piece;
    if (chunk.length < CHUNK_LENGTH) continue;
    if (!(await write(chunk))) return false;
    chunk = '';
    // Writes to a file never wait, and would starve signals and a test that is still running.
    await nextTurn();
  }
  return chunk === '' || write(chunk);
}

function write(chunk: string): Promise<boolean> {
  clearProgress();
  return new Promise((resolve, reject) => {
    process.stdout.write(printable(chunk), (error) => {
      if (!error) resolve(true);
      // Under ssh or another program, standard output can be a socket.
      else if (['EPIPE', 'ECONNRESET'].includes(errnoOf(error) ?? '')) resolve(false);
      else reject(new GaugeError('output', 'local', `Cannot write the output: ${error.message}`));
    });
  });
}

import { openSync, writeSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { ReadStream } from 'node:tty';
import { GaugeError, interrupted } from '../errors.js';
import { printableLine } from '../outputs/printable.js';

function openTerminal(): number {
  try {
    return openSync('/dev/tty', 'r+');
  } catch {
    const message = 'There is no terminal on which to ask for the passphrase. Give a file with -k.';
    throw new GaugeError('passphrase', 'local', message);
  }
}

/** Asks on the controlling terminal, without echo, so that the output may be redirected. */
export async function askPassphrase(user: string, signal: AbortSignal): Promise<Buffer> {
  const terminal = openTerminal();
  const input = new ReadStream(terminal);
  // Without an output, readline edits the line and shows nothing. Ctrl-C and Ctrl-D close it.
  const lines = createInterface({ input, terminal: true, historySize: 0, signal });
  try {
    writeSync(terminal, `Enter passphrase for identity '${printableLine(user)}': `);
    for await (const line of lines) return Buffer.from(line);
    throw interrupted();
  } finally {
    lines.close();
    writeSync(terminal, '\n');
    input.destroy();
  }
}

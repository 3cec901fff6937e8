import { spawn, type ChildProcess } from 'node:child_process';
import { createWriteStream } from 'node:fs';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { GaugeError } from '../errors.js';

/** By way of dist/, so that it is found from the sources too. */
const PROGRAM = fileURLToPath(new URL('../../dist/demo/daemon-main.js', import.meta.url));
const STOP_PATIENCE_MS = 10_000;

/** An agent or a collector in a process of its own. */
export class Daemon {
  /** Stays pending if the daemon ends first. */
  readonly ready: Promise<void>;
  /** Resolves when the process has gone, to the error that this is unless it was stopped. */
  readonly ended: Promise<GaugeError>;
  readonly #child: ChildProcess;

  constructor(name: string, words: readonly string[], logFile: string) {
    // Detached, since a second signal from the terminal would cut its orderly stop short.
    const child = (this.#child = spawn(process.execPath, [PROGRAM, ...words], {
      detached: true,
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    }));
    let lastLine = '';
    this.ready = new Promise((resolve) => {
      if (!child.stderr) return;
      child.stderr.pipe(createWriteStream(logFile).on('error', () => child.stderr?.resume()));
      createInterface(child.stderr).on('line', (line) => {
        lastLine = line;
        if (line.endsWith('"msg":"ready"}')) resolve();
      });
    });
    this.ended = new Promise((resolve) => {
      const end = (why: string): void => {
        resolve(new GaugeError('demo', 'local', `The demo's ${name} has stopped. ${why}`.trim()));
      };
      child.on('error', ({ message }) => {
        end(message);
      });
      child.on('close', (_status, signal) => {
        end(signal ? `It got ${signal}.` : lastLine);
      });
    });
  }

  async stop(): Promise<void> {
    this.#child.kill('SIGTERM');
    const timer = setTimeout(() => this.#child.kill('SIGKILL'), STOP_PATIENCE_MS);
    await this.ended;
    clearTimeout(timer);
  }
}

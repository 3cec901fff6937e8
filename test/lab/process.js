import { spawn } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { readFileSync } from 'node:fs';

/** A child process whose output is kept, so that a wait never misses what came before it. */
export class LabProcess {
  stdout = '';
  stderr = '';
  #child;
  #changes = new EventEmitter().setMaxListeners(0);
  #closed = false;

  constructor(argv, { name = argv.join(' '), cwd } = {}) {
    this.name = name;
    // Its own process group, because owampd signals its whole group when it stops.
    this.#child = spawn(argv[0], argv.slice(1), { cwd, detached: true });
    this.pid = this.#child.pid;
    this.stdin = this.#child.stdin.on('error', () => {});
    for (const stream of ['stdout', 'stderr']) {
      this.#child[stream].setEncoding('utf8').on('data', (text) => {
        this[stream] += text;
        this.#changes.emit('change');
      });
    }
    this.#child.on('error', (error) => (this.stderr += error.message));
    /** Resolves to `{ code, signal, stdout, stderr }`. */
    this.exited = new Promise((resolve) => {
      this.#child.on('close', (code, signal) => {
        this.#closed = true;
        this.#changes.emit('change');
        resolve({ code, signal, stdout: this.stdout, stderr: this.stderr });
      });
    });
  }

  get running() {
    return !this.#closed;
  }

  /** The whole lines of standard output so far that are JSON objects, parsed. */
  get records() {
    const lines = this.stdout.split('\n').slice(0, -1);
    return lines.filter((line) => line.startsWith('{')).map((line) => JSON.parse(line));
  }

  /**
   * Waits for output that matches a pattern, or until a function of this process returns something
   * truthy, and gives that. Fails with the output if the process ends first or time runs out.
   */
  async waitFor(pattern, { stream, timeoutMs = 30_000 } = {}) {
    const streams = stream ? [stream] : ['stdout', 'stderr'];
    const test =
      typeof pattern === 'function'
        ? pattern
        : () => streams.map((name) => this[name].match(pattern)).find(Boolean);
    const signal = AbortSignal.timeout(timeoutMs);
    for (;;) {
      const found = test(this);
      if (found) return found;
      if (this.#closed) throw this.failure(`ended without printing ${pattern}`);
      if (signal.aborted) throw this.failure(`did not print ${pattern} in ${timeoutMs} ms`);
      await once(this.#changes, 'change', { signal }).catch(() => {});
    }
  }

  /** Waits for the end. A process that outlives the time is killed, and that is a failure. */
  async finish({ timeoutMs = 60_000 } = {}) {
    try {
      await this.waitFor(() => this.#closed, { timeoutMs });
    } catch {
      this.#child.kill('SIGKILL');
      throw this.failure(`did not end in ${timeoutMs} ms`);
    }
    return this.exited;
  }

  pause() {
    this.#child.kill('SIGSTOP');
  }

  resume() {
    this.#child.kill('SIGCONT');
  }

  /** Sends a signal and waits for the end. */
  kill(signal = 'SIGTERM') {
    this.#child.kill(signal);
    this.resume();
    return this.finish();
  }

  /** The most memory that the process has held so far. It must still be running. */
  peakMemoryBytes() {
    const status = readFileSync(`/proc/${this.pid}/status`, 'utf8');
    return Number(/VmHWM:\s*(\d+) kB/.exec(status)[1]) * 1024;
  }

  failure(what) {
    const tail = (text) => text.slice(-2000);
    return new Error(`${this.name} ${what}\n${tail(this.stdout)}\n${tail(this.stderr)}`.trim());
  }
}

/** Runs a set-up command that has to succeed, and gives its standard output. */
export async function succeed(argv, input = '') {
  const child = new LabProcess(argv);
  child.stdin.end(input);
  const { code, stdout } = await child.finish();
  if (code !== 0) throw child.failure(`failed with status ${code}\n${input}`);
  return stdout;
}

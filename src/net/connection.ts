import type { Socket } from 'node:net';
import { errnoOf, GaugeError } from '../errors.js';
import type { Exchange } from '../protocols/exchange.js';
import { normalizeAddress } from '../units/address.js';
import { formatDuration } from '../units/duration.js';
import { Waiters } from '../units/sleep.js';
import { between, monotonicNow, plus } from '../units/time.js';

const READ_AHEAD_BYTES = 128 * 1024;
/** Each byte moved extends a deadline, so a large transfer only has to keep up 16 kB/s. */
const NS_PER_BYTE = 62_500;

/** Drives exchanges over a TCP socket, each under a deadline. The first failure is final. */
export class Connection {
  readonly localAddress: string;
  readonly remoteAddress: string;
  readonly #socket: Socket;
  readonly #waiters = new Waiters();
  #chunks: Buffer[] = [];
  #buffered = 0;
  #failure: Error | undefined;

  constructor(socket: Socket) {
    this.#socket = socket;
    // A socket that was reset at once has no addresses left; its first read reports that.
    this.localAddress = normalizeAddress(socket.localAddress ?? '0.0.0.0');
    this.remoteAddress = normalizeAddress(socket.remoteAddress ?? '0.0.0.0');
    socket.setNoDelay(true);
    socket.on('data', (chunk: Buffer) => {
      this.#chunks.push(chunk);
      this.#buffered += chunk.length;
      if (this.#buffered > READ_AHEAD_BYTES) socket.pause();
      this.#waiters.wake();
    });
    socket.on('drain', () => {
      this.#waiters.wake();
    });
    socket.on('error', (error) => {
      const message = `The control connection broke (${errnoOf(error) ?? error.message}).`;
      this.abort(new GaugeError('connection-lost', 'network', message));
    });
    socket.on('close', () => {
      this.abort(new GaugeError('closed', 'peer', 'The peer closed the control connection.'));
    });
  }

  get bytesRead(): number {
    return this.#socket.bytesRead;
  }

  /** One exchange may wait to read while another writes. `what` names the wait in an error. */
  async run<Result>(exchange: Exchange<Result>, patienceNs: number, what: string): Promise<Result> {
    const began = monotonicNow();
    let deadline = plus(began, patienceNs);
    const until = async (ready: () => boolean): Promise<void> => {
      while (!ready()) {
        if (this.#failure) throw this.#failure;
        if (monotonicNow() < deadline) {
          await this.#waiters.wait(deadline);
          continue;
        }
        // After a stall of this process, the answer may be in the socket and not yet seen.
        await this.#waiters.wait(plus(monotonicNow(), 1e6));
        if (ready()) return;
        const waited = formatDuration(between(began, deadline));
        this.abort(new GaugeError('timeout', 'peer', `Waited ${waited} in vain for ${what}.`));
      }
    };

    let input: Buffer | undefined;
    for (;;) {
      const { next, wrote } = this.#advance(exchange, input);
      if (next.done) return next.value;
      const { read } = next.value;
      // Time earned is not saved up: the kernel takes megabytes for a peer that reads nothing.
      const afresh = plus(monotonicNow(), patienceNs);
      deadline = plus(afresh < deadline ? afresh : deadline, wrote * NS_PER_BYTE);
      await until(() => !this.#socket.writableNeedDrain && this.#has(read));
      deadline = plus(deadline, read * NS_PER_BYTE);
      input = this.#take(read);
    }
  }

  /** Hands the socket on, paused and with what was not read. `close` still closes it. */
  detach(): Socket {
    this.#socket.pause().removeAllListeners('data');
    if (this.#buffered > 0) this.#socket.unshift(this.#take(this.#buffered));
    return this.#socket;
  }

  /** Fails every wait with this reason, unless the connection has failed before. */
  abort(reason: Error): void {
    this.#failure ??= reason;
    this.#socket.destroy();
    this.#waiters.wake();
  }

  /** What was written still goes out, if the kernel has room for it. */
  close(): void {
    this.#socket.end();
    this.abort(new GaugeError('closed', 'local', 'The control connection was closed.'));
  }

  /** Runs the exchange up to its next read, or until the socket is full, as one write. */
  #advance<Result>(
    exchange: Exchange<Result>,
    input?: Buffer,
  ): { next: IteratorResult<{ read: number }, Result>; wrote: number } {
    let wrote = 0;
    this.#socket.cork();
    try {
      for (let step = input ? exchange.next(input) : exchange.next(); ; step = exchange.next()) {
        if (step.done) return { next: step, wrote };
        if ('read' in step.value) return { next: { value: step.value }, wrote };
        wrote += step.value.write.length;
        if (this.#failure) throw this.#failure;
        if (!this.#socket.write(step.value.write)) return { next: { value: { read: 0 } }, wrote };
      }
    } finally {
      this.#socket.uncork();
    }
  }

  #has(bytes: number): boolean {
    if (this.#buffered < bytes) this.#socket.resume();
    return this.#buffered >= bytes;
  }

  #take(bytes: number): Buffer {
    const [first] = this.#chunks;
    const all = first && this.#chunks.length === 1 ? first : Buffer.concat(this.#chunks);
    this.#chunks = all.length > bytes ? [all.subarray(bytes)] : [];
    this.#buffered -= bytes;
    return all.subarray(0, bytes);
  }
}

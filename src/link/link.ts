import { setMaxListeners } from 'node:events';
import type { Socket } from 'node:net';
import { errnoOf, GaugeError, messageOf } from '../errors.js';
import type { Connection } from '../net/connection.js';
import { protocolError } from '../protocols/exchange.js';
import {
  encodeFrame,
  failureFromWire,
  failureToWire,
  FrameDecoder,
  Kind,
  type Frame,
} from '../protocols/peer/frames.js';
import type { Message } from '../protocols/peer/message.js';
import { formatDuration } from '../units/duration.js';
import { seconds } from '../units/time.js';
import { Call } from './call.js';

const MOST_CALLS = 16;
/** More than the windows of all calls, so only a peer that credits without reading gets there. */
const MOST_UNWRITTEN_BYTES = 10 * 1024 * 1024;
const BEAT = seconds(1);
const USUAL_SILENCE = seconds(5);

/** Calls over one TCP connection, after the hello. The client opens them. */
export class Link {
  readonly localAddress: string;
  readonly remoteAddress: string;
  /** The version that both ends speak. */
  readonly version: number;
  readonly #socket: Socket;
  readonly #calls = new Map<number, Call>();
  readonly #over = new AbortController();
  readonly #onCall: ((method: string, call: Call) => void) | undefined;
  readonly #heart: NodeJS.Timeout;
  readonly #allowances = new Set<{ ns: number }>();
  #lastCall = 0;
  /** Counted in beats, so that a stall of this process is not blamed on the peer. */
  #silentNs = 0;

  constructor(
    connection: Connection,
    version: number,
    onCall?: (method: string, call: Call) => void,
  ) {
    this.localAddress = connection.localAddress;
    this.remoteAddress = connection.remoteAddress;
    this.version = version;
    this.#onCall = onCall;
    setMaxListeners(0, this.#over.signal);
    this.#heart = setInterval(() => {
      this.#beat();
    }, BEAT / 1e6);

    const decoder = new FrameDecoder();
    const socket = (this.#socket = connection.detach());
    const closed = (): void => {
      this.#abort(new GaugeError('closed', 'peer', 'The peer closed the link.'));
    };
    socket.on('data', (chunk: Buffer) => {
      this.heard();
      try {
        for (const frame of decoder.push(chunk)) if (!this.signal.aborted) this.#take(frame);
      } catch (error) {
        this.close(protocolError(messageOf(error)));
      }
    });
    socket.on('error', (error) => {
      const message = `The peer link broke (${errnoOf(error) ?? error.message}).`;
      this.#abort(new GaugeError('connection-lost', 'network', message));
    });
    socket.on('end', closed).on('close', closed).resume();
    if (socket.destroyed) closed();
  }

  /** Aborts, with a GaugeError, when the link ends. */
  get signal(): AbortSignal {
    return this.#over.signal;
  }

  get idle(): boolean {
    return this.#calls.size === 0;
  }

  /** Starts a call of the method that has the request's name. The request is its first message. */
  call<Value>(method: Message<Value>, request: NoInfer<Value>): Call {
    this.signal.throwIfAborted();
    const call = this.#add(++this.#lastCall, true);
    try {
      call.send(method, request);
    } catch (error) {
      call.fail(error);
      throw error;
    }
    return call;
  }

  /** Counts other evidence, such as test traffic that arrives, as a heartbeat of the peer. */
  heard(): void {
    this.#silentNs = 0;
  }

  /** Bears this much silence, for a load that may starve the link, until the result is called. */
  allowSilence(ns: number): () => void {
    const allowance = { ns };
    this.#allowances.add(allowance);
    return () => {
      if (this.#allowances.delete(allowance)) this.heard();
    };
  }

  /** Ends every call. With a reason, the calls of both ends fail with it. */
  close(reason?: GaugeError): void {
    if (reason) this.#write({ kind: Kind.close, failure: failureToWire(reason) });
    this.#abort(reason ?? new GaugeError('closed', 'local', 'The peer link was closed.'));
  }

  #add(id: number, opening: boolean): Call {
    const carrier = {
      link: this,
      write: this.#write.bind(this),
      forget: () => this.#calls.delete(id),
    };
    const call = new Call(id, carrier, opening);
    this.#calls.set(id, call);
    return call;
  }

  #take(frame: Frame): void {
    const id = frame.call ?? 0;
    if (frame.kind === Kind.close && frame.failure) this.#abort(failureFromWire(frame.failure));
    else if (frame.kind === Kind.open) {
      if (!this.#onCall || id <= this.#lastCall) throw protocolError('A call came out of turn.');
      const call = this.#add((this.#lastCall = id), false);
      call.deliver(frame);
      if (this.#calls.size <= MOST_CALLS) this.#onCall(frame.name ?? '', call);
      else
        call.fail(new GaugeError('limit', 'peer', `A link carries ${MOST_CALLS} calls at most.`));
    }
    // Frames of a call that has ended here may still be on their way.
    else this.#calls.get(id)?.deliver(frame);
  }

  #write(frame: Frame): void {
    if (this.signal.aborted) return;
    this.#socket.write(encodeFrame(frame));
    if (this.#socket.writableLength > MOST_UNWRITTEN_BYTES) {
      this.#abort(protocolError('The peer does not read what it is sent.'));
    }
  }

  #beat(): void {
    const borneNs = Math.max(USUAL_SILENCE, ...[...this.#allowances].map(({ ns }) => ns));
    this.#silentNs += BEAT;
    if (this.#silentNs <= borneNs) {
      this.#write({ kind: Kind.heartbeat });
      return;
    }
    const message =
      `Nothing came from ${this.remoteAddress} for ${formatDuration(borneNs)}. ` +
      'The host or the path is down, or the path is so overloaded that TCP does not get through.';
    this.close(new GaugeError('connection-lost', 'network', message));
  }

  #abort(reason: GaugeError): void {
    if (this.signal.aborted) return;
    clearInterval(this.#heart);
    this.#over.abort(reason);
    for (const call of this.#calls.values()) call.abort(reason);
    this.#socket.destroySoon();
    setTimeout(() => this.#socket.destroy(), BEAT / 1e6).unref();
  }
}

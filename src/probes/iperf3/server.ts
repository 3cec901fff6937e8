import { randomBytes } from 'node:crypto';
import type { Socket } from 'node:net';
import { GaugeError, interrupted } from '../../errors.js';
import { Connection } from '../../net/connection.js';
import { dial } from '../../net/dial.js';
import { resolveHost, type Route } from '../../net/resolve.js';
import {
  COOKIE_RANDOM_BYTES,
  greet,
  IPERF3_PORT,
  makeCookie,
} from '../../protocols/iperf3/control.js';
import type { Target } from '../../units/address.js';
import { onAbort, sleep } from '../../units/sleep.js';
import { between, monotonicNow, plus, seconds, type Duration } from '../../units/time.js';
import { earlier } from '../deadline.js';
import type { ProbeContext } from '../probe.js';

/** The server closes and reopens its listening socket after each test. */
const REOPENING_PAUSES_NS = [50e6, 200e6, 750e6];
const REOPENING_CODES = ['connection-refused', 'connection-lost', 'closed'];
/** A busy server does not say for how long. */
const BUSY_PAUSE_NS = seconds(1);

export interface Approach {
  target: Target;
  route: Route;
  patience: Duration;
  /** How long to queue for a busy server. */
  waitNs: number;
  context: ProbeContext;
}

/** A control connection on which the server has agreed to hear a request. It serves one test. */
export interface Turn {
  connection: Connection;
  socket: Socket;
  cookie: Buffer;
  roundTripNs: number;
}

/** A stock iperf3 server, for any number of tests, one after the other. */
export class Iperf3Server {
  readonly localAddress: string;
  readonly address: string;
  readonly port: number;
  #unused: Turn | undefined;

  private constructor(
    readonly approach: Approach,
    first: Turn,
  ) {
    this.localAddress = first.connection.localAddress;
    this.address = first.connection.remoteAddress;
    this.port = approach.target.port ?? IPERF3_PORT;
    this.#unused = first;
  }

  static async use<Result>(
    approach: Approach,
    work: (server: Iperf3Server) => Promise<Result>,
  ): Promise<Result> {
    const { target, route, patience, context } = approach;
    const addresses = await resolveHost(target.host, route, patience, context.signal);
    const server = new Iperf3Server(approach, await queue(addresses, approach));
    try {
      return await work(server);
    } finally {
      server.#unused?.connection.close();
    }
  }

  async nextTurn(): Promise<Turn> {
    const turn = this.#unused ?? (await queue([this.address], this.approach));
    this.#unused = undefined;
    return turn;
  }
}

async function ask(addresses: readonly string[], approach: Approach): Promise<Turn> {
  const { target, route, patience } = approach;
  const { signal } = approach.context;
  const how = { ...route, patience, signal, expected: '`iperf3 --server`' };
  const socket = await dial(addresses, [target.port ?? IPERF3_PORT], how);
  const connection = new Connection(socket);
  const release = onAbort(signal, () => {
    connection.abort(interrupted());
  });
  try {
    const cookie = makeCookie(randomBytes(COOKIE_RANDOM_BYTES));
    const asked = monotonicNow();
    await connection.run(greet(cookie), patience, 'the greeting of an iperf3 server');
    return { connection, socket, cookie, roundTripNs: between(asked, monotonicNow()) };
  } catch (error) {
    connection.close();
    throw error;
  } finally {
    release();
  }
}

async function queue(addresses: readonly string[], approach: Approach): Promise<Turn> {
  const { signal, deadline, onProgress } = approach.context;
  const wished = plus(monotonicNow(), approach.waitNs);
  const until = earlier(wished, deadline);
  let reopenings = 0;
  for (;;) {
    try {
      return await ask(addresses, approach);
    } catch (error) {
      if (!(error instanceof GaugeError)) throw error;
      const leftNs = between(monotonicNow(), until);
      if (error.code === 'busy' && leftNs > 0) {
        reopenings = 0;
        onProgress?.({ fraction: null, text: 'waiting for the busy iperf3 server' });
        // At random, so that clients which wait together do not keep asking together.
        await sleep(Math.min(leftNs, BUSY_PAUSE_NS * (0.5 + Math.random())), signal);
        continue;
      }
      const pauseNs = REOPENING_PAUSES_NS[reopenings++];
      if (pauseNs === undefined || !REOPENING_CODES.includes(error.code)) throw error;
      await sleep(pauseNs, signal);
    }
  }
}

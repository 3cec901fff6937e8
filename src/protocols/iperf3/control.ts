import { protocolError, type Exchange } from '../exchange.js';
import { AUTHENTICATION, serverBusy, serverError, serverStopped } from './refusals.js';
import { blankResults, parseResults, type Results } from './results.js';

export const IPERF3_PORT = 5201;
export const COOKIE_RANDOM_BYTES = 18;
/** Room for the server's own report of an hour's test. */
const MOST_JSON_BYTES = 32 * 1024 * 1024;

/** Each is one signed byte. iperf3 has no specification: these are the values of iperf_api.h. */
export const STATE = {
  testStart: 1,
  testRunning: 2,
  testEnd: 4,
  paramExchange: 9,
  createStreams: 10,
  serverTerminate: 11,
  clientTerminate: 12,
  exchangeResults: 13,
  displayResults: 14,
  done: 16,
  accessDenied: -1,
  serverError: -2,
} as const;

export interface TestRequest {
  transport: 'tcp' | 'udp';
  /** The server sends. */
  reverse: boolean;
  streams: number;
  /** For the server's limits and its watchdog. It is the client that ends a test. */
  durationNs: number;
  omitSeconds?: number;
  /** The size of a datagram, or of the server's reads and writes. */
  blockBytes: number;
  bitsPerSecond?: number | undefined;
  burst?: number;
  pacingMicroseconds?: number;
  bufferBytes?: number | undefined;
  congestion?: string | undefined;
  tos?: number | undefined;
  /** Asks for what the server prints, which tells more than its results do. */
  report?: boolean;
}

/** Names a test on the control connection and on each TCP stream: 36 characters and a zero. */
export function makeCookie(random: Buffer): Buffer {
  return Buffer.from(`${random.toString('hex', 0, COOKIE_RANDOM_BYTES)}\0`);
}

/** Older servers take a flag's presence for true, and newer ones refuse some zeros. */
function parametersOf(request: TestRequest): object {
  const all = {
    [request.transport]: true,
    reverse: request.reverse,
    parallel: request.streams,
    time: Math.max(1, Math.ceil(request.durationNs / 1e9)),
    omit: request.omitSeconds,
    len: request.blockBytes,
    bandwidth: request.bitsPerSecond,
    burst: request.burst,
    pacing_timer: request.pacingMicroseconds ?? 1000,
    window: request.bufferBytes,
    congestion: request.congestion,
    TOS: request.tos,
    udp_counters_64bit: Number(request.transport === 'udp'),
    get_server_output: Number(request.report ?? false),
  };
  return Object.fromEntries(Object.entries(all).filter(([, value]) => value));
}

/** A length in four bytes, then the text. */
function* writeJson(value: object): Exchange<void> {
  const json = Buffer.from(JSON.stringify(value));
  const length = Buffer.alloc(4);
  length.writeUInt32BE(json.length);
  yield { write: Buffer.concat([length, json]) };
}

export function* announce(state: keyof typeof STATE): Exchange<void> {
  yield { write: Uint8Array.of(STATE[state]) };
}

/** The server may send a refusal in place of any state. */
export function* expectState(wanted: keyof typeof STATE): Exchange<void> {
  const state = (yield { read: 1 }).readInt8();
  if (state === STATE[wanted]) return;
  if (state === STATE.accessDenied) throw serverBusy();
  if (state === STATE.serverTerminate) throw serverStopped();
  if (state === STATE.serverError) {
    const number = (yield { read: 4 }).readInt32BE();
    throw serverError(number, number === AUTHENTICATION ? 0 : (yield { read: 4 }).readInt32BE());
  }
  throw protocolError(
    `The peer sent ${state} where an iperf3 server sends ${STATE[wanted]}. Is this its port?`,
  );
}

export function* greet(cookie: Buffer): Exchange<void> {
  yield { write: cookie };
  yield* expectState('paramExchange');
}

/** After this the server waits for the streams. */
export function* requestTest(request: TestRequest): Exchange<void> {
  yield* writeJson(parametersOf(request));
  yield* expectState('createStreams');
}

export function* awaitStart(): Exchange<void> {
  yield* expectState('testStart');
  yield* expectState('testRunning');
}

/** Follows the server's `exchangeResults`. */
export function* exchangeResults(streams: number): Exchange<Results> {
  yield* writeJson(blankResults(streams));
  const length = (yield { read: 4 }).readUInt32BE();
  if (length > MOST_JSON_BYTES) {
    throw protocolError(
      `The iperf3 server announces ${length} bytes of results; the most is ${MOST_JSON_BYTES}.`,
    );
  }
  const results = parseResults(yield { read: length }, streams);
  yield* expectState('displayResults');
  yield* announce('done');
  return results;
}

import { GaugeError, interrupted } from '../../errors.js';
import {
  announce,
  awaitStart,
  exchangeResults,
  expectState,
  requestTest,
  type TestRequest,
} from '../../protocols/iperf3/control.js';
import type { Results } from '../../protocols/iperf3/results.js';
import { formatDuration } from '../../units/duration.js';
import { onAbort, sleep, within } from '../../units/sleep.js';
import { days, plus, seconds, type Monotonic } from '../../units/time.js';
import { deadlinePassed, overdue } from '../deadline.js';
import { postWarden } from '../warden.js';
import type { Iperf3Server, Turn } from './server.js';

/** After an interruption the results are worth a short wait only. */
const HASTY_NS = seconds(2);

/** The data side of one test. */
export interface Streams {
  /** `settled` aborts once the server has started the test, or never will. */
  open(turn: Turn, settled: AbortSignal): Promise<void>;
  /** Resolves when the server should stop counting or sending, at once if `over` aborts. */
  run(over: AbortSignal, turn: Turn): Promise<void>;
}

/** A test that began. It may have been cut short and still have results. */
export type Outcome =
  | { results: Results; cutShort: GaugeError | undefined }
  | { results: undefined; cutShort: GaugeError };

const OVER_LIMIT = 'the rate is above its limit (--server-bitrate-limit)';

/** Release 3.21 turns away a client without a login, and 3.12 one that is too fast, without a word. */
const HANG_UPS = {
  request: 'on the request. Either it wants authentication, which pathgauge cannot give it',
  start: `before the test began. Either ${OVER_LIMIT}`,
  test: `during the test. Either ${OVER_LIMIT}`,
};

function explain(error: unknown, stage: keyof typeof HANG_UPS): GaugeError {
  if (!(error instanceof GaugeError)) throw error;
  if (!/^The (peer closed|control connection broke)/.test(error.message)) return error;
  const message = `The iperf3 server hung up ${HANG_UPS[stage]}, or it was stopped. Its log has the cause.`;
  return new GaugeError(error.code, 'peer', message, { cause: error });
}

async function setUp(server: Iperf3Server, turn: Turn, request: TestRequest, streams: Streams) {
  const { patience, context } = server.approach;
  const { connection } = turn;
  const settled = new AbortController();
  let stage: keyof typeof HANG_UPS = 'request';
  const release = onAbort(context.signal, () => {
    connection.abort(interrupted());
  });
  try {
    await connection.run(requestTest(request), patience, 'the iperf3 server to accept the test');
    stage = 'start';
    // Twice the patience, so that streams that cannot be opened are the first to say why.
    const started = connection.run(awaitStart(), 2 * patience, 'the iperf3 server to start');
    await Promise.all([
      started.finally(() => {
        settled.abort();
      }),
      streams.open(turn, settled.signal),
    ]);
  } catch (error) {
    throw explain(error, stage);
  } finally {
    release();
    settled.abort();
  }
}

async function carryOut(
  server: Iperf3Server,
  turn: Turn,
  request: TestRequest,
  streams: Streams,
  dismiss: () => Promise<void>,
): Promise<Outcome> {
  const { patience, context } = server.approach;
  const { connection } = turn;
  const over = new AbortController();
  const end = (): void => {
    over.abort();
  };
  // Reads all through the test, since the server may give up at any time. The deadline is below.
  const results = connection
    .run(expectState('exchangeResults'), days(2), 'the end of the test')
    .then(() => connection.run(exchangeResults(request.streams), patience, 'the results'));
  results.then(end, end);
  const release = onAbort(context.signal, end);
  try {
    await streams.run(over.signal, turn);
  } finally {
    release();
  }

  const cutShort = context.signal?.aborted ? interrupted() : undefined;
  const waitNs = cutShort ? Math.min(patience, HASTY_NS + 4 * turn.roundTripNs) : 2 * patience;
  try {
    // If this cannot be written, the read fails too, and knows more of the cause.
    await connection.run(announce('testEnd'), patience, 'room to write').catch(() => undefined);
    await dismiss();
    const silent = `The iperf3 server gave no results within ${formatDuration(waitNs)}.`;
    const got = await within(results, waitNs, cutShort ? undefined : context.signal, () =>
      context.signal?.aborted ? interrupted() : new GaugeError('timeout', 'peer', silent),
    );
    // Lets the server read the last byte before the streams are reset.
    await sleep(Math.min(turn.roundTripNs, HASTY_NS), context.signal);
    return { results: got, cutShort };
  } catch (error) {
    const cause = overdue(context) ? deadlinePassed() : explain(error, 'test');
    return { results: undefined, cutShort: cutShort ?? cause };
  }
}

/** A server sends until it is told to stop, or its control connection ends. */
function guard(
  { connection, socket, roundTripNs }: Turn,
  deadline: Monotonic,
): () => Promise<void> {
  return postWarden(plus(deadline, -roundTripNs), { socket }, (error) => {
    connection.abort(error);
  });
}

/** Runs one test. Rejects if it does not begin. The server is free again on every path. */
export async function conduct(
  server: Iperf3Server,
  request: TestRequest,
  streams: Streams,
): Promise<Outcome> {
  const { deadline } = server.approach.context;
  const turn = await server.nextTurn();
  let dismiss = () => Promise.resolve();
  try {
    if (overdue({ deadline })) throw deadlinePassed();
    if (request.reverse && deadline !== undefined) dismiss = guard(turn, deadline);
    await setUp(server, turn, request, streams);
    return await carryOut(server, turn, request, streams, dismiss);
  } finally {
    await dismiss();
    turn.connection.close();
  }
}

import { randomBytes } from 'node:crypto';
import { networkInterfaces } from 'node:os';
import { readWallClock } from '../../engine/clock.js';
import { GaugeError, interrupted, messageOf } from '../../errors.js';
import { Connection } from '../../net/connection.js';
import { dial } from '../../net/dial.js';
import { familyOf } from '../../net/resolve.js';
import { Accept, refusalError } from '../../protocols/owamp/codes.js';
import { typePOf, type SessionAnswer } from '../../protocols/owamp/request.js';
import { greetServer, type Setup } from '../../protocols/owamp/setup.js';
import { startSessions } from '../../protocols/owamp/start-stop.js';
import { layoutOf } from '../../protocols/stamp/layout.js';
import { requestTwampSession, writeTwampStop } from '../../protocols/twamp/control.js';
import { TWAMP_PORTS } from '../../protocols/twamp/ports.js';
import { sealsOf, securesTests } from '../../protocols/twamp/seals.js';
import { isPrivateAddress, Networks } from '../../units/network.js';
import { onAbort } from '../../units/sleep.js';
import type { SessionWish, Transport } from './transport.js';

export interface TwampWish extends SessionWish {
  /** Name no addresses, so that the server takes those of the control connection. */
  zeroAddresses?: boolean | undefined;
}

const REASONS = new Map<number, string>([
  [
    Accept.failure,
    "it gave no reason. Its log may; a router's list of allowed clients is the usual cause.",
  ],
  [Accept.unsupported, 'it does not support some part of the request, such as its DSCP or size.'],
]);

function isOnLink(address: string): boolean {
  const entries = Object.values(networkInterfaces()).flatMap((each) => each ?? []);
  const links = entries.flatMap(({ cidr }) => cidr ?? []);
  return new Networks(links).has(address);
}

/**
 * Whether to send zero addresses, for each attempt. They come first wherever there may be NAT,
 * because twampd accepts a sender address that it never sees, and then reflects nothing.
 */
function attemptsOf({ localAddress, remoteAddress }: Connection, wish: TwampWish): boolean[] {
  if (wish.zeroAddresses) return [true];
  const translated = isPrivateAddress(localAddress) && !isOnLink(remoteAddress);
  return [translated, !translated];
}

function paddingOf({ payload }: TwampWish, setup: Setup): number {
  const { request, reply } = layoutOf(securesTests(setup));
  if (payload !== undefined && payload < request.headBytes) {
    const message = `A TWAMP packet in ${setup.mode} mode has at least ${request.headBytes} bytes, not ${payload}.`;
    throw new GaugeError('payload', 'local', message);
  }
  return (payload ?? reply.headBytes) - request.headBytes;
}

async function request(
  connection: Connection,
  setup: Setup,
  wish: TwampWish,
): Promise<SessionAnswer> {
  const { localAddress, remoteAddress } = connection;
  const paddingBytes = paddingOf(wish, setup);
  const port = wish.bind(localAddress);
  const zero = familyOf(localAddress) === 4 ? '0.0.0.0' : '::';
  let refusal: unknown;
  for (const unnamed of attemptsOf(connection, wish)) {
    const exchange = requestTwampSession(setup.channel, {
      sender: { address: unnamed ? zero : localAddress, port },
      // Some reflectors refuse port 0, and any may answer with another port than this.
      receiver: { address: unnamed ? zero : remoteAddress, port },
      paddingBytes,
      start: wish.begin ?? readWallClock(),
      timeout: wish.timeout,
      typeP: typePOf(wish.dscp),
    });
    const answer = await connection
      .run(exchange, wish.patience, 'an answer to the request')
      .catch((error: unknown) => {
        // A server may hang up after its first refusal.
        throw wish.signal?.aborted ? error : (refusal ?? error);
      });
    if (answer.accept === Accept.ok) return answer;
    refusal = refusalError('the session', answer.accept, REASONS.get(answer.accept));
    if (answer.accept !== Accept.failure && answer.accept !== Accept.unsupported) break;
  }
  throw refusal;
}

/** Sets up one session with a TWAMP server (RFC 5357 §3). */
export async function openTwamp(wish: TwampWish): Promise<Transport> {
  const { target, route, patience, signal } = wish;
  const expected = '`pathgauge serve`, twampd or the TWAMP server of a router';
  const ports = target.port === undefined ? TWAMP_PORTS : [target.port];
  const socket = await dial(wish.addresses, ports, { ...route, patience, signal, expected });
  const connection = new Connection(socket);

  // Only the waits before a test give way to the signal: an interrupted test is still stopped.
  const interruptible = async <Result>(work: () => Promise<Result>): Promise<Result> => {
    const release = onAbort(signal, () => {
      connection.abort(interrupted());
    });
    try {
      return await work();
    } catch (error) {
      connection.close();
      throw error;
    } finally {
      release();
    }
  };

  return interruptible(async () => {
    const greeting = greetServer(wish.credentials, randomBytes);
    const setup = await connection.run(greeting, patience, "the server's TWAMP greeting");
    const { port, sid } = await request(connection, setup, wish);
    return {
      peer: { address: connection.remoteAddress, port },
      secured: securesTests(setup),
      seals: sealsOf(setup, sid),
      stateful: true,
      sid,
      start: () =>
        interruptible(async () => {
          const accept = await connection.run(startSessions(setup.channel), patience, 'Start-Ack');
          if (accept !== Accept.ok) throw refusalError('to start the session', accept);
        }),
      async stop() {
        const stop = writeTwampStop(setup.channel, { accept: Accept.ok, sessions: 1 });
        await connection.run(stop, patience, 'the server').catch((error: unknown) => {
          throw new GaugeError(
            'connection-lost',
            error instanceof GaugeError ? error.owner : 'local',
            `${messageOf(error)} The reflector may have stopped before the test did, so loss may ` +
              "not be the path's. The server's log may name a limit on bandwidth or time.",
          );
        });
      },
      close() {
        connection.close();
      },
    };
  });
}

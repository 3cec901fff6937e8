import type { Socket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { Client, type NTPPacket } from 'ntp-time';
import { readWallClock } from '../engine/clock.js';
import { errnoOf, GaugeError, interrupted, messageOf } from '../errors.js';
import { formatTarget, type Target } from '../units/address.js';
import { ntpToInstant } from '../units/ntp.js';
import { between, type Instant } from '../units/time.js';

export interface SecondOpinion {
  address: string;
  /** This clock minus the server's. */
  offsetNs: number;
  /** This clock minus UTC lies within this of `offsetNs`, if the server is as good as it says. */
  boundNs: number;
  roundTripNs: number;
}

const NTP_PORT = 123;
const TIMEOUT_MS = 3000;
const SERVER_MODE = 4;
const LEAP_UNSYNCHRONIZED = 3;
const STRATUM_UNSYNCHRONIZED = 16;
/** RFC 5905 §7.4. ntp-time reads their stratum 0 as 2, so only the code gives them away. */
const REFUSALS = ['DENY', 'RSTR', 'RATE'];
/** ntp-time works in milliseconds. */
const RESOLUTION_NS = 1e6;

/** Neither the resolver nor ntp-time can be cancelled; each ends by its own deadline. */
function unlessAborted<T>(work: Promise<T>, signal?: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = () => {
      reject(interrupted());
    };
    if (signal?.aborted) abort();
    signal?.addEventListener('abort', abort);
    void work.then(resolve, reject).finally(() => signal?.removeEventListener('abort', abort));
  });
}

async function resolveIPv4(host: string): Promise<string> {
  try {
    return (await lookup(host, { family: 4 })).address;
  } catch (cause) {
    const reason = errnoOf(cause) ?? messageOf(cause);
    const message = `Cannot find an IPv4 address for ${host} (${reason}). Check the name.`;
    throw new GaugeError('unresolved', 'dns', message, { cause });
  }
}

async function exchange(address: string, port: number) {
  const client = new Client(address, port, { timeout: TIMEOUT_MS });
  // The constructor makes a socket that it neither uses nor closes.
  (client as Client & { socket: Socket }).socket.close();
  try {
    const sent = readWallClock();
    const reply = await client.syncTime();
    return { sent, reply, received: readWallClock() };
  } catch (cause) {
    const message = `No usable NTP answer from ${formatTarget(address, port)}: ${messageOf(cause)}.`;
    throw new GaugeError('ntp-no-answer', 'network', message, { cause });
  }
}

function toInstant(ntpSeconds: number, near: Instant): Instant {
  return ntpToInstant(BigInt(Math.round(ntpSeconds * 2 ** 32)), near);
}

/** The checks of RFC 5905 §8 that ntp-time leaves out. */
function faultOf(reply: NTPPacket, sent: Instant, received: Instant): string | undefined {
  const code = reply.referenceIdentifier.toString('latin1');
  const origin = toInstant(reply.originateTimestamp, sent);
  // Some servers, ntp-time's among them, echo only the whole seconds.
  const echoes = between(origin, sent) <= 1e9 && between(received, origin) <= RESOLUTION_NS;
  if (reply.mode !== SERVER_MODE || !echoes) return 'sent something other than an answer';
  if (REFUSALS.includes(code)) return `refused the request (${code})`;
  if (reply.leapIndicator === LEAP_UNSYNCHRONIZED || reply.stratum >= STRATUM_UNSYNCHRONIZED) {
    return 'is not synchronized itself';
  }
  if (reply.receiveTimestamp === 0 || reply.transmitTimestamp === 0) return 'sent no time';
  return undefined;
}

/** One SNTP exchange over IPv4. It is good to milliseconds: enough to expose a clock that lies. */
export async function askNtpServer(server: Target, signal?: AbortSignal): Promise<SecondOpinion> {
  const address = await unlessAborted(resolveIPv4(server.host), signal);
  const port = server.port ?? NTP_PORT;
  const { sent, reply, received } = await unlessAborted(exchange(address, port), signal);
  const fault = faultOf(reply, sent, received);
  if (fault !== undefined) {
    const message = `The NTP server ${formatTarget(address, port)} ${fault}. Try another.`;
    throw new GaugeError('ntp-unusable', 'peer', message);
  }

  // Neither packet arrived before it left, which pins the offset between these two.
  const leastNs = between(toInstant(reply.receiveTimestamp, sent), sent);
  const mostNs = between(toInstant(reply.transmitTimestamp, received), received);
  const roundTripNs = Math.abs(mostNs - leastNs);
  // Both are numbers of seconds, whatever ntp-time's types say.
  const rootDistanceNs = (Number(reply.rootDelay) / 2 + Number(reply.rootDispersion)) * 1e9;
  const resolutionNs = Number.isInteger(reply.receiveTimestamp) ? 1e9 : RESOLUTION_NS;
  return {
    address,
    offsetNs: Math.round((leastNs + mostNs) / 2),
    boundNs: Math.ceil(roundTripNs / 2 + rootDistanceNs + resolutionNs),
    roundTripNs,
  };
}

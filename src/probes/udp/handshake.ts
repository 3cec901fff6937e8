import { randomBytes, timingSafeEqual } from 'node:crypto';
import type { SocketAddress } from '../../engine/stream.js';
import { GaugeError, interrupted } from '../../errors.js';
import type { ValueOf } from '../../protocols/peer/message.js';
import { normalizeAddress } from '../../units/address.js';
import { formatDuration } from '../../units/duration.js';
import { monotonicNow, plus } from '../../units/time.js';
import { deadlinePassed, overdue } from '../deadline.js';
import { offer, poll, type Channel } from './channel.js';
import { Heard, Proof, SECRET_BYTES, type Offer } from './messages.js';

const REPEAT_NS = 100e6;
const LOOK_NS = 2e6;
/** Of waiting datagrams at a time, so that a flood cannot hold the event loop. */
const MOST_READ = 64;

const same = (one: Uint8Array, other: Uint8Array): boolean =>
  one.length === other.length && timingSafeEqual(one, other);
const hostOf = (address: string) => normalizeAddress(address).split('%')[0];

/** The client repeats the token until it is heard, and returns the secret if the server sends. */
export async function greet(
  channel: Channel,
  offered: ValueOf<typeof Offer>,
  { serverSends, host, signal }: { serverSends: boolean; host: string; signal?: AbortSignal },
): Promise<void> {
  const { call, flow, token, patienceNs } = channel;
  const repeat = async <Value>(look: () => Promise<Value>, blocked: string) => {
    for (const end = plus(monotonicNow(), patienceNs); monotonicNow() < end;) {
      if (signal?.aborted) throw interrupted();
      if (overdue(channel)) throw deadlinePassed();
      call.signal.throwIfAborted();
      offer(channel, token);
      const found = await look();
      if (found) return found;
    }
    const { firstPort, lastPort } = offered;
    const ports = firstPort === 0 ? 'the ports that its kernel picks' : `${firstPort}-${lastPort}`;
    throw new GaugeError(
      'udp-blocked',
      'network',
      `The control connection works, but for ${formatDuration(patienceNs)} no UDP got through ${blocked}. ` +
        `Open UDP ports ${ports} on ${host}, for packets in both directions.`,
    );
  };
  await repeat(() => poll(call, Heard, REPEAT_NS), `to ${host}`);
  if (!serverSends) return;
  const secret = await repeat(async () => {
    const datagram = await flow.nextDatagram(REPEAT_NS, call.signal);
    return datagram?.data.length === SECRET_BYTES ? datagram.data : undefined;
  }, `from ${host} to port ${flow.port()} of this host`);
  call.send(Proof, { secret });
}

/**
 * The server learns the client's port as a NAT shows it. Until the secret comes back, it sends only
 * one datagram for each token, of the same size, and only to the control peer's address.
 */
export async function awaitGreeting(
  channel: Channel,
  address: string,
  serverSends: boolean,
): Promise<SocketAddress> {
  const { call, flow, token, patienceNs } = channel;
  const secret = randomBytes(SECRET_BYTES);
  let client: SocketAddress | undefined;
  // The client gives up first, as it can tell its user more.
  for (const end = plus(monotonicNow(), 2 * patienceNs); monotonicNow() < end;) {
    for (let read = 0, datagram; read < MOST_READ && (datagram = flow.readDatagram()); read++) {
      const { data, from } = datagram;
      if (!same(data, token) || hostOf(from.address) !== hostOf(address)) continue;
      if (!client) {
        client = { address, port: from.port };
        flow.connect(client);
        call.send(Heard, {});
        if (!serverSends) return client;
      }
      if (from.port === client.port) offer(channel, secret);
    }
    const proof = await poll(call, Proof, LOOK_NS);
    if (!proof) continue;
    if (client && same(proof.secret, secret)) return client;
    throw new GaugeError(
      'protocol',
      'local',
      'The client did not show that it receives on its port.',
    );
  }
  throw new GaugeError(
    'udp-blocked',
    'network',
    `The control connection works, but UDP does not get through. Open the server's UDP port ${flow.port()} and the rest of its --ports.`,
  );
}

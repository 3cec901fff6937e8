import { randomBytes, timingSafeEqual } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import type { Stream } from '../../engine/stream.js';
import { interrupted } from '../../errors.js';
import type { Call } from '../../link/call.js';
import type { Peer } from '../../link/method.js';
import { familyOf } from '../../net/resolve.js';
import { protocolError } from '../../protocols/exchange.js';
import { normalizeAddress } from '../../units/address.js';
import { sleep } from '../../units/sleep.js';
import { milliseconds, monotonicNow, seconds, type Monotonic } from '../../units/time.js';
import { overdue } from '../deadline.js';
import { COOKIE_BYTES, KNOCK_BYTES, TOKEN_BYTES } from './ends.js';
import { Proof } from './messages.js';

// Before a server sends trains, the client knocks by UDP with the cookie, which also opens a NAT.
// The server answers with the cookie and a token, and the client returns the token over the link.
// An answer is no longer than a knock, and shorter than any packet of a train.
const KNOCKS = 25;
const KNOCK_GAP = milliseconds(200);
export const PROOF_TIME = seconds(6);

const startsWith = (datagram: Uint8Array, cookie: Uint8Array): boolean =>
  Buffer.compare(datagram.subarray(0, COOKIE_BYTES), cookie) === 0;

/** Answers knocks on `port`, and gives the client's port once it has returned that port's token. */
export async function awaitProof(
  call: Call,
  peer: Peer,
  {
    port,
    cookie,
    patienceNs,
    deadline,
  }: { port: number; cookie: Uint8Array; patienceNs: number; deadline: Monotonic },
  listening: () => void,
): Promise<number> {
  const socket = createSocket(familyOf(peer.called) === 4 ? 'udp4' : 'udp6');
  const tokens = new Map<number, Buffer>();
  let answers = 0;
  socket.on('message', (knock, from) => {
    const theirs = normalizeAddress(from.address) === normalizeAddress(peer.address);
    if (!theirs || from.port === 0 || knock.length < KNOCK_BYTES) return;
    if (!startsWith(knock, cookie) || ++answers > KNOCKS) return;
    const token = tokens.get(from.port) ?? randomBytes(TOKEN_BYTES);
    tokens.set(from.port, token);
    if (overdue({ deadline })) return;
    socket.send([cookie, token], from.port, from.address, () => undefined);
  });
  try {
    await once(socket.bind({ address: peer.called, port, exclusive: true }), 'listening');
    socket.on('error', () => undefined);
    listening();
    const { token } = await call.receive(Proof, PROOF_TIME + patienceNs);
    for (const [theirPort, given] of tokens) {
      if (token.length === TOKEN_BYTES && timingSafeEqual(token, given)) return theirPort;
    }
    throw protocolError('The token is not the one that the server sent.');
  } finally {
    await new Promise<void>((resolve) => socket.close(resolve));
  }
}

/** Knocks until the token comes, on a stream that has a `TrainReceiver`. Null if it never does. */
export async function fetchToken(
  stream: Stream,
  cookie: Uint8Array,
  deadline: Monotonic,
  signal: AbortSignal | undefined,
): Promise<Uint8Array | null> {
  const packet = new Uint8Array(KNOCK_BYTES);
  packet.set(cookie);
  stream.send({
    packet,
    sequenceAt: COOKIE_BYTES,
    stampAt: COOKIE_BYTES + 4,
    start: monotonicNow(),
    deadline,
    lateLimit: PROOF_TIME,
    stampWait: KNOCK_GAP,
    precise: false,
  });
  stream.schedule(Float64Array.from({ length: KNOCKS }, (_, index) => index * KNOCK_GAP));
  try {
    while (monotonicNow() < deadline) {
      await sleep(milliseconds(5), signal);
      if (signal?.aborted) throw interrupted();
      const { heads } = stream.takeReceived();
      if (startsWith(heads, cookie)) return heads.subarray(COOKIE_BYTES, KNOCK_BYTES);
    }
    return null;
  } finally {
    stream.stopSending();
  }
}

import { createHmac, randomBytes } from 'node:crypto';
import { encodeErrorEstimate } from '../../clock/error-estimate.js';
import { readClockState } from '../../clock/state.js';
import { readWallClock } from '../../engine/clock.js';
import type { SealOptions, SocketAddress } from '../../engine/stream.js';
import { interrupted } from '../../errors.js';
import { SID_BYTES } from '../../protocols/owamp/request.js';
import { layoutOf, STAMP_HMAC } from '../../protocols/stamp/layout.js';
import { buildRequest } from '../../protocols/stamp/request.js';
import { TWAMP_PORTS } from '../../protocols/twamp/ports.js';
import { instantToNtp } from '../../units/ntp.js';
import { onAbort } from '../../units/sleep.js';
import { seconds } from '../../units/time.js';
import { overdue } from '../deadline.js';
import type { RoundTripJob } from './job.js';
import { knock, localAddressFor, type Knocked } from './knock.js';
import type { SessionWish, Transport } from './transport.js';

const KNOCK_WAIT = seconds(1);
/** The head start of each address and port over the next. */
const STAGGER_MS = 200;
/** A reflector that copies numbers answers with this one, and one that counts does not. */
const KNOCK_SEQUENCE = 0x4000_0000;

type Knock = (peer: SocketAddress, signal?: AbortSignal) => Promise<Knocked>;

function knockRequest(ssid: number | undefined, key: Buffer | undefined): Buffer {
  const secured = key !== undefined;
  const { request, stampBytes } = layoutOf(secured);
  const stamp = ssid === undefined ? undefined : ({ ssid, format: 'ntp' } as const);
  const shape = { secured, payload: stamp && stampBytes, dscp: 0, stamp };
  const packet = buildRequest(shape, encodeErrorEstimate(readClockState()), randomBytes);
  packet.writeUInt32BE(KNOCK_SEQUENCE, request.sequenceAt);
  packet.writeBigUInt64BE(instantToNtp(readWallClock()), request.stampAt);
  if (key) {
    const hmac = createHmac('sha256', key).update(packet.subarray(0, STAMP_HMAC.signedBytes));
    hmac.digest().copy(packet, STAMP_HMAC.hmacAt, 0, 16);
  }
  return packet;
}

/** The first candidate to answer, or else the first that did not refuse. */
async function choosePeer(
  candidates: readonly SocketAddress[],
  knockAt: Knock,
  signal: AbortSignal | undefined,
): Promise<SocketAddress> {
  const over = new AbortController();
  const release = onAbort(signal, () => {
    over.abort();
  });
  const knocks: Promise<Knocked>[] = [];
  for (const peer of candidates) {
    if (over.signal.aborted) break;
    const knocked = knockAt(peer, over.signal);
    knocks.push(knocked);
    await new Promise<void>((next) => {
      const timer = setTimeout(next, STAGGER_MS);
      void knocked.then(({ reply }) => {
        if (reply) over.abort();
        clearTimeout(timer);
        next();
      });
    });
  }
  const outcomes = await Promise.all(knocks);
  release();
  const peer =
    candidates[outcomes.findIndex(({ reply }) => reply)] ??
    candidates[outcomes.findIndex(({ refusal }) => !refusal)];
  if (peer && !signal?.aborted) return peer;
  throw (signal?.aborted ? undefined : outcomes[0]?.refusal) ?? interrupted();
}

/** A session without a handshake: STAMP if it has a session id, else TWAMP Light. */
export async function openLight(
  wish: SessionWish & Pick<RoundTripJob, 'deadline'>,
  ssid?: number,
): Promise<Transport> {
  const { target, addresses, route, credentials, signal } = wish;
  const key = credentials.modes[0] === 'authenticated' ? credentials.passphrase : undefined;
  let knocked = false;
  const knockAt: Knock = (peer, ended) => {
    if (overdue(wish)) return Promise.resolve({});
    knocked = true;
    return knock(peer, route, knockRequest(ssid, key), KNOCK_WAIT, ended);
  };

  const ports = target.port === undefined ? TWAMP_PORTS : [target.port];
  const candidates = addresses.flatMap((address) => ports.map((port) => ({ address, port })));
  const only = candidates.length === 1 ? candidates[0] : undefined;
  const peer = only ?? (await choosePeer(candidates, knockAt, signal));
  wish.bind(localAddressFor(peer, route));

  const seal: SealOptions | undefined = key && {
    ...STAMP_HMAC,
    aesKey: Buffer.alloc(0),
    hmacKey: key,
    sha256: true,
    encryptedBytes: 0,
  };
  return {
    peer,
    secured: !!seal,
    seals: seal && { request: seal, reply: seal },
    stateful: undefined,
    sid: randomBytes(SID_BYTES),
    start: () => Promise.resolve(),
    stop: () => Promise.resolve(),
    close: () => undefined,
    knocked: () => knocked,
    async inquire(ended) {
      const { reply, refusal } = await knockAt(peer, ended);
      const { sequenceAt, senderSequenceAt } = layoutOf(!!seal).reply;
      const numberAt = (at: number): number | undefined =>
        reply && reply.length >= at + 4 ? reply.readUInt32BE(at) : undefined;
      const counts =
        numberAt(senderSequenceAt) === KNOCK_SEQUENCE &&
        (numberAt(sequenceAt) ?? Infinity) < KNOCK_SEQUENCE / 2;
      return { refusal, stateful: counts };
    },
  };
}

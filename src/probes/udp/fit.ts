import { routeMtu } from '../../engine/route-mtu.js';
import { familyOf } from '../../net/resolve.js';
import { protocolError } from '../../protocols/exchange.js';
import { between, monotonicNow, plus } from '../../units/time.js';
import { deadlinePassed, overdue } from '../deadline.js';
import { offer, type Channel } from './channel.js';
import { LIMITS } from './kinds.js';
import { Fitted, Seen, Tried } from './messages.js';
import { ETHERNET_MTU, largestPayload } from './wire.js';

/** Tried in turn where large packets vanish without an ICMP error. */
const USUAL_MTUS = [ETHERNET_MTU, 1492, 1400, 1280];
const LARGEST_MTU = 65_535;
const MOST_TRIES = 16;
const COPIES = 2;
/** The datagrams left before the message that announces them. */
const WAIT_NS = 100e6;

/** The sender tries full packets, which also teaches its kernel what routers refuse. */
export async function findMtu(
  channel: Channel,
  route: Parameters<typeof routeMtu>[0],
): Promise<number> {
  const { call, token, patienceNs } = channel;
  const known = (): number => Math.min(routeMtu(route), LARGEST_MTU);
  let mtu: number | undefined = known();
  for (let tries = 1, misses = 0; mtu !== undefined; tries++) {
    // Packets that were never sent must not pass for too large.
    if (overdue(channel)) throw deadlinePassed();
    const size: number = mtu;
    const payloadBytes = Math.min(
      largestPayload(size, familyOf(route.address)),
      LIMITS.payloadBytes,
    );
    for (let copy = 0; copy < COPIES; copy++) offer(channel, Buffer.alloc(payloadBytes, token));
    call.send(Tried, { payloadBytes });
    const { arrived } = await call.receive(Seen, patienceNs);
    if (arrived && known() >= size) break;
    if (tries === MOST_TRIES) mtu = undefined;
    else if (known() < size) [mtu, misses] = [known(), 0];
    else if (++misses === 2) [mtu, misses] = [USUAL_MTUS.find((usual) => usual < size), 0];
  }
  mtu ??= known();
  call.send(Fitted, { mtu });
  return mtu;
}

/** The receiver's half of `findMtu`. */
export async function witnessMtu({ call, flow, patienceNs }: Channel): Promise<number> {
  for (let tries = 0; tries <= MOST_TRIES; tries++) {
    const { name, value } = await call.next([Tried, Fitted], patienceNs);
    if (name === Fitted.name) return value.mtu;
    const end = plus(monotonicNow(), WAIT_NS);
    let arrived = false;
    while (!arrived && monotonicNow() < end && !call.signal.aborted) {
      const datagram = await flow.nextDatagram(between(monotonicNow(), end), call.signal);
      arrived = datagram?.data.length === value.payloadBytes;
    }
    call.send(Seen, { arrived });
  }
  throw protocolError(`The peer tried more than ${MOST_TRIES} packet sizes.`);
}

import { connectDatagrams } from '../../engine/datagram-socket.js';
import type { SocketAddress } from '../../engine/stream.js';
import { errnoOf, GaugeError, messageOf, quote } from '../../errors.js';
import type { Route } from '../../net/resolve.js';
import { formatTarget } from '../../units/address.js';
import { onAbort, sleep } from '../../units/sleep.js';

/** A reply, or why none can come. Neither is there after silence. */
export interface Knocked {
  reply?: Buffer;
  refusal?: GaugeError;
}

function explain(
  error: unknown,
  { address, port }: SocketAddress,
  route: Route,
  protocol = 'UDP',
): GaugeError {
  const where = protocol === 'ICMP' ? address : `${formatTarget(address, port)} (${protocol})`;
  const code = errnoOf(error) ?? messageOf(error);
  if (code === 'ECONNREFUSED') {
    const message = `Nothing listens on ${where}. Start \`pathgauge serve\` or another reflector there, or give its port.`;
    return new GaugeError('connection-refused', 'peer', message);
  }
  if (code === 'ENETUNREACH' || code === 'EHOSTUNREACH') {
    return new GaugeError('unreachable', 'network', `There is no route to ${where} (${code}).`);
  }
  if (code === 'ENODEV' && route.interface !== undefined) {
    const message = `This host has no interface ${quote(route.interface)}.`;
    return new GaugeError('interface', 'local', message);
  }
  if (code === 'EADDRNOTAVAIL' && route.source !== undefined) {
    return new GaugeError('source', 'local', `This host has no address ${route.source}.`);
  }
  return new GaugeError('connect', 'local', `Could not send to ${where} (${code}).`);
}

/** The address from which this host reaches the peer. Nothing is sent. */
export function localAddressFor(
  peer: SocketAddress,
  route: Route,
  protocol?: 'TCP' | 'ICMP',
): string {
  try {
    const { socket } = connectDatagrams({ ...route, ...peer });
    const { address } = socket.address();
    socket.close();
    return address;
  } catch (error) {
    throw explain(error, peer, route, protocol);
  }
}

/** Sends one request from a socket of its own, so that it is no part of any session. */
export async function knock(
  peer: SocketAddress,
  route: Route,
  request: Buffer,
  waitNs: number,
  signal: AbortSignal | undefined,
): Promise<Knocked> {
  const over = new AbortController();
  let outcome: Knocked = {};
  const settle = (knocked: Knocked): void => {
    if (!over.signal.aborted) outcome = knocked;
    over.abort();
  };
  const refuse = (error: unknown): void => {
    settle({ refusal: explain(error, peer, route) });
  };
  const release = onAbort(signal, () => {
    settle({});
  });
  try {
    const { socket, send } = connectDatagrams({ ...route, ...peer });
    socket.on('error', refuse).on('message', (reply) => {
      settle({ reply });
    });
    try {
      send(request);
      await sleep(waitNs, over.signal);
    } finally {
      socket.close();
    }
  } catch (error) {
    refuse(error);
  }
  release();
  return outcome;
}

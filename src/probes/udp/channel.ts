import { openUdpFlow, type UdpFlow } from '../../engine/udp-flow.js';
import { errnoOf } from '../../errors.js';
import type { Call } from '../../link/call.js';
import type { PortRange } from '../../options/kinds.js';
import type { Message } from '../../protocols/peer/message.js';
import { onFreePort } from '../../streams/open.js';
import type { Monotonic } from '../../units/time.js';
import { overdue } from '../deadline.js';

/** One end of one direction: the control call, and the socket of its flows. */
export interface Channel {
  call: Call;
  flow: UdpFlow;
  /** Marks the datagrams that are no test packets. */
  token: Uint8Array;
  patienceNs: number;
  /** Nothing is sent after it. */
  deadline: Monotonic | undefined;
}

export function openFlow(ports: PortRange, address: string, dscp: number, device?: string) {
  return onFreePort(ports, (port) =>
    openUdpFlow({ address, port, interface: device, tos: dscp << 2 }),
  );
}

/** A datagram that this host's firewall or queue refuses is as good as lost, and is repeated. */
export function offer(channel: Channel, ...datagram: Parameters<UdpFlow['sendDatagram']>): void {
  if (overdue(channel)) return;
  try {
    channel.flow.sendDatagram(...datagram);
  } catch (error) {
    if (errnoOf(error) === undefined) throw error;
  }
}

/** The next message, or undefined if none comes within the time. It rejects once the call is over. */
export async function poll<Value>(
  call: Call,
  type: Message<Value>,
  ns: number,
): Promise<Value | undefined> {
  try {
    return await call.receive(type, ns);
  } catch (error) {
    if (!call.signal.aborted && errnoOf(error) === 'timeout') return undefined;
    throw error;
  }
}

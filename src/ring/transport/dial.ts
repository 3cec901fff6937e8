import type { Socket } from 'node:net';
import { GaugeError, interrupted, quote } from '../../errors.js';
import { linkOver } from '../../link/client.js';
import { dial } from '../../net/dial.js';
import { familyOf } from '../../net/resolve.js';
import { within } from '../../units/sleep.js';
import { milliseconds, seconds } from '../../units/time.js';
import { RingOpen, RingOpened } from '../method.js';
import type { AddressBook } from './addresses.js';
import { Channel } from './channel.js';

const CONNECTING = milliseconds(1500);
/** For each step after TCP's handshake. */
const GREETING = seconds(2);

/** This host, as all of its links present it. */
export interface Caller {
  self: string;
  key: Buffer | undefined;
  book: AddressBook;
}

/** Connects to one of the peer's addresses, another for each `attempt`. */
export async function connectTo(
  peer: string,
  { self, book }: Caller,
  attempt: number,
  signal: AbortSignal,
): Promise<Socket> {
  const place = book.placeOf(peer);
  if (!place) throw new GaugeError('unknown', 'local', 'The mesh file has no address for it.');
  const address = place.addresses[attempt % place.addresses.length];
  if (address === undefined) {
    throw new GaugeError('unresolved', 'dns', `The name ${quote(place.address)} has no address.`);
  }
  const how = { patience: CONNECTING, signal, expected: '`pathgauge agent`' };
  // The peer checks the source against its file, and the kernel might choose another.
  const source = book.placeOf(self)?.addresses.find((own) => familyOf(own) === familyOf(address));
  try {
    return await dial([address], [place.port], { ...how, source });
  } catch (error) {
    // Behind a NAT, the file's address is not one of this host's own.
    const isLocal = error instanceof GaugeError && error.owner === 'local';
    if (!isLocal || source === undefined) throw error;
    return dial([address], [place.port], how);
  }
}

export async function openChannel(
  socket: Socket,
  peer: string,
  { self, key }: Caller,
  signal: AbortSignal,
): Promise<Channel> {
  const port = socket.remotePort ?? 0;
  const link = await linkOver(socket, { key, patience: GREETING, signal });
  try {
    const call = link.call(RingOpen, { from: self, to: peer });
    await within(call.receive(RingOpened, GREETING), 2 * GREETING, signal, interrupted);
    return new Channel(link, call, port);
  } catch (error) {
    link.close();
    throw error;
  }
}

import { networkInterfaces } from 'node:os';
import { familyOf } from '../../net/resolve.js';
import type { SessionRequest } from '../../protocols/owamp/request.js';
import { layoutOf } from '../../protocols/stamp/layout.js';
import { checkRequest, refusal } from '../../server/request-limits.js';
import { isLoopback, isPrivateAddress } from '../../units/network.js';

/** The two ends of a control connection, as the server sees them. */
export interface ControlEnds {
  localAddress: string;
  remoteAddress: string;
}

/** A zero address stands for that of the control connection (RFC 5357 §3.5). */
const means = (named: string, address: string): boolean =>
  ['0.0.0.0', '::', address.split('%')[0]].includes(named);

const isOwn = (address: string): boolean =>
  Object.values(networkInterfaces()).some((entries) =>
    entries?.some((entry) => entry.address === address),
  );

/** Throws the reason if this server does not do what a request asks. Otherwise gives its DSCP. */
export function admitTwamp(
  request: SessionRequest,
  { localAddress, remoteAddress }: ControlEnds,
  secured: boolean,
): number {
  const { sender, receiver } = request;
  if (request.serverSends || request.serverReceives) {
    throw refusal('unsupported', 'Conf-Sender and Conf-Receiver must be zero in TWAMP.');
  }
  // A client behind NAT names its private address. Replies go to the control peer all the same.
  const behindNat = isPrivateAddress(sender.address) && !isLoopback(sender.address);
  if (!means(sender.address, remoteAddress) && !behindNat) {
    throw refusal(
      'refused',
      `Replies go only to the control peer, ${remoteAddress}, and not to ${sender.address}. ` +
        'Behind NAT, send zero addresses (twping -Z).',
    );
  }
  // Any other address may be this host's, as it is known on the far side of a NAT.
  if (
    !means(receiver.address, localAddress) &&
    (familyOf(receiver.address) !== familyOf(localAddress) || isOwn(receiver.address))
  ) {
    throw refusal(
      'unsupported',
      `The reflector listens on the address that was called, ${localAddress}, and not on ${receiver.address}.`,
    );
  }
  return checkRequest(request, layoutOf(secured).request.headBytes + request.paddingBytes);
}

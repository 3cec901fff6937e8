import { BlockList, isIPv4 } from 'node:net';
import { quote, usageError } from '../errors.js';
import { addressFromBytes, addressToBytes, isAddress } from './address.js';

export interface Network {
  /** The first address, in canonical text. */
  address: string;
  prefix: number;
  family: 'ipv4' | 'ipv6';
}

const familyOf = (address: string) => (isIPv4(address) ? 'ipv4' : 'ipv6');

/** Reads `10.0.0.0/8`. A bare address is a network of one, and bits past the prefix are cleared. */
export function parseNetwork(text: string): Network {
  const [, literal = '', length] = /^([^/%]+)(?:\/(\d{1,3}))?$/.exec(text.trim()) ?? [];
  if (!isAddress(literal)) {
    throw usageError(`${quote(text)} is not a network such as 192.0.2.0/24 or 2001:db8::/32.`);
  }
  const bytes = addressToBytes(literal);
  const width = bytes.length * 8;
  const prefix = length === undefined ? width : Number(length);
  if (prefix > width)
    throw usageError(`The prefix length in ${quote(text)} must be 0 to ${width}.`);
  const address = addressFromBytes(
    bytes.map((byte, index) => byte & (0xff00 >> Math.min(8, Math.max(0, prefix - index * 8)))),
  );
  const family = familyOf(address);
  const mapped = width === 128 && family === 'ipv4';
  return { address, prefix: mapped ? prefix - 96 : prefix, family };
}

/** A set of networks. An IPv4-mapped address counts as IPv4, and a zone is ignored. */
export class Networks {
  // Apart, since one BlockList would let ::/0 match every IPv4 address.
  readonly #lists = { ipv4: new BlockList(), ipv6: new BlockList() };

  constructor(cidrs: readonly string[]) {
    for (const { address, prefix, family } of cidrs.map(parseNetwork)) {
      this.#lists[family].addSubnet(address, prefix, family);
    }
  }

  /** False for text that is no address. */
  has(address: string): boolean {
    if (!isAddress(address)) return false;
    const plain = addressFromBytes(addressToBytes(address));
    const family = familyOf(plain);
    return this.#lists[family].check(plain, family);
  }
}

const LOOPBACK = ['127.0.0.0/8', '::1'];
const RFC_1918 = ['10.0.0.0/8', '172.16.0.0/12', '192.168.0.0/16'];
const UNIQUE_LOCAL = 'fc00::/7';
const LINK_LOCAL = ['169.254.0.0/16', 'fe80::/10'];
export const PRIVATE_NETWORKS = [...LOOPBACK, ...RFC_1918, UNIQUE_LOCAL, ...LINK_LOCAL];

const loopback = new Networks(LOOPBACK);
const unrouted = new Networks(PRIVATE_NETWORKS);

export function isLoopback(address: string): boolean {
  return loopback.has(address);
}

/** Loopback, RFC 1918, unique local or link-local. */
export function isPrivateAddress(address: string): boolean {
  return unrouted.has(address);
}

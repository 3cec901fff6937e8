import { isIP, isIPv4, SocketAddress } from 'node:net';
import { domainToASCII } from 'node:url';
import { quote, usageError } from '../errors.js';

export interface Target {
  host: string;
  port?: number;
}

const MAPPED_PREFIX = Buffer.from('00000000000000000000ffff', 'hex');

/** Node's own check knows no underscore in a zone, which an interface's name may have. */
function splitZone(address: string): [literal: string, zone: string] {
  const [, literal = address, zone = ''] = /^(.*:.*)(%[\w.-]{1,32})$/.exec(address) ?? [];
  return [literal, zone];
}

/** Whether the text is an IPv4 or IPv6 literal, the latter with or without a zone. */
export function isAddress(text: string): boolean {
  if (text.length > 80) return false;
  const [literal] = splitZone(text);
  return !literal.includes('%') && isIP(literal) !== 0;
}

/** Four or sixteen bytes, as the text has it. A zone is dropped. */
export function addressToBytes(address: string): Buffer {
  if (!isAddress(address)) {
    throw usageError(`${quote(address)} is not an IP address such as 192.0.2.1 or 2001:db8::1.`);
  }
  if (isIPv4(address)) return Buffer.from(address.split('.').map(Number));
  const [head = [], tail = []] = splitZone(address)[0].split('::').map(groupsToBytes);
  const bytes = Buffer.alloc(16);
  bytes.set(head);
  bytes.set(tail, 16 - tail.length);
  return bytes;
}

function groupsToBytes(groups: string): number[] {
  return groups.split(':').flatMap((group) => {
    if (group === '') return [];
    if (group.includes('.')) return group.split('.').map(Number);
    const word = parseInt(group, 16);
    return [word >> 8, word & 0xff];
  });
}

/** The canonical text (RFC 5952) of four or sixteen bytes. An IPv4-mapped address gives IPv4. */
export function addressFromBytes(bytes: Uint8Array): string {
  if (bytes.length === 4) return bytes.join('.');
  if (bytes.length !== 16)
    throw new RangeError(`An address has 4 or 16 bytes, not ${bytes.length}.`);
  if (MAPPED_PREFIX.equals(bytes.subarray(0, 12))) return bytes.subarray(12).join('.');
  const address = Buffer.from(bytes)
    .toString('hex')
    .replace(/.{4}(?!$)/g, '$&:');
  return new SocketAddress({ address, family: 'ipv6' }).address;
}

/** One text for each address, so that two can be compared. A zone is kept. */
export function normalizeAddress(address: string): string {
  const canonical = addressFromBytes(addressToBytes(address));
  return isIPv4(canonical) ? canonical : canonical + splitZone(address)[1];
}

/** Reads a name or an address, with or without a port. Nothing is looked up. */
export function parseTarget(text: string): Target {
  const typed = text.trim();
  if (isAddress(typed)) return { host: normalizeAddress(typed) };
  if (typed.includes('://')) {
    throw usageError(`${quote(text)} is a URL. Give only the host, or host:port.`);
  }
  const bracketed = /^\[([^\]]*)\](?::(.*))?$/.exec(typed);
  const [, host, port] = bracketed ?? /^([^:[\]]*)(?::([^:]*))?$/.exec(typed) ?? [];
  if (host === undefined || (bracketed && !isAddress(host))) {
    throw usageError(
      `${quote(text)} is not a valid IPv6 address. Write 2001:db8::1, or [2001:db8::1]:861 with a port.`,
    );
  }
  const target = { host: isAddress(host) ? normalizeAddress(host) : parseName(host) };
  if (port === undefined) return target;
  if (!/^\d{1,5}$/.test(port) || Number(port) < 1 || Number(port) > 65_535) {
    throw usageError(`The port in ${quote(text)} must be a number from 1 to 65535.`);
  }
  return { ...target, port: Number(port) };
}

function parseName(typed: string): string {
  if (typed === '') throw usageError('The host is missing. Give a name or an IP address.');
  const name =
    /^[\p{L}\p{M}\d_.-]+$/u.test(typed) && /\P{ASCII}/u.test(typed) ? domainToASCII(typed) : typed;
  // The resolver would read 10.1 as 10.0.0.1, and 010.0.0.1 as 8.0.0.1.
  if (/^(?:(?:\d+|0x[\da-f]+)(?:\.|$))+$/i.test(name)) {
    throw usageError(
      `${quote(typed)} is not an IPv4 address: that has four numbers up to 255, without leading zeros.`,
    );
  }
  if (name.length > 254 || !/^(?:\w[\w-]{0,62}(?:\.|$))+$/.test(name)) {
    throw usageError(`${quote(typed)} is neither a host name nor an IP address.`);
  }
  return name;
}

/** The form that `parseTarget` reads. */
export function formatTarget(host: string, port?: number): string {
  if (port === undefined) return host;
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

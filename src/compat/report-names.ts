import { readFile } from 'node:fs/promises';
import { addressFromBytes, addressToBytes, isAddress } from '../units/address.js';

/** An address's first name in /etc/hosts, or else the address. Reading a file asks no DNS server. */
export async function localNameOf(address: string): Promise<string> {
  const hosts = await readFile('/etc/hosts', 'utf8').catch(() => '');
  for (const line of hosts.split('\n')) {
    const [entry = '', name] = line.replace(/#.*/, '').trim().split(/\s+/);
    if (name && isAddress(entry) && addressFromBytes(addressToBytes(entry)) === address)
      return name;
  }
  return address;
}

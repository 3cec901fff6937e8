import type { Mesh } from '../../mesh/mesh.js';
import { isAddress, normalizeAddress } from '../../units/address.js';

function plain(name: string): string {
  const bare = name.replace(/^\[(.*)\]$/, '$1');
  return isAddress(bare) ? normalizeAddress(bare) : name.toLowerCase().replace(/\.$/, '');
}

/**
 * Gives one text for all the names of a host, since transfer logs know it by a DNS name or an
 * address. Nothing is looked up. An address that two hosts of the mesh share stands for neither.
 */
export function hostNamer(
  mesh: Mesh | undefined,
  aliases: readonly (readonly [name: string, host: string])[],
): (name: string) => string {
  const owners = new Map<string, string | null>();
  for (const { name, address, heavyAddress = address } of mesh?.hosts.values() ?? []) {
    for (const each of new Set([name, address, heavyAddress].map(plain))) {
      owners.set(each, owners.has(each) ? null : name);
    }
  }
  const inMesh = (name: string): string =>
    mesh?.hosts.has(name) ? name : (owners.get(plain(name)) ?? plain(name));
  const given = new Map(aliases.map(([name, host]) => [inMesh(name), inMesh(host)]));
  return (name) => given.get(inMesh(name)) ?? inMesh(name);
}

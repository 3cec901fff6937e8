import { hostname, networkInterfaces } from 'node:os';
import type { Mesh } from '../../mesh/mesh.js';
import { webOptions } from '../../web/options.js';
import { COLLECTOR_PORT } from '../delivery/protocol.js';

function ownNames(): Set<string> {
  const addresses = Object.values(networkInterfaces()).flatMap((list = []) => list);
  return new Set(['localhost', hostname(), ...addresses.map(({ address }) => address)]);
}

/** The port at which the file tells agents to find this host. */
export function deliveryPortOf({ collectors }: Mesh): number {
  const own = ownNames();
  return (collectors.find(({ host }) => own.has(host)) ?? collectors[0])?.port ?? COLLECTOR_PORT;
}

/** Leaves the usual port to an agent on this host, whichever of the two starts first. */
export function webPortsOf({ collectors, hosts }: Mesh): number[] {
  const usual = webOptions.webPort.default;
  const own = ownNames();
  if (collectors[0] && collectors.length === 1) own.add(collectors[0].host);
  const wanted = [...hosts.values()].some(
    ({ agent, address, ports }) => agent && own.has(address) && (ports.web ?? usual) === usual,
  );
  return wanted ? [usual + 1] : [usual, usual + 1];
}

import { Networks, parseNetwork, PRIVATE_NETWORKS, type Network } from '../units/network.js';

/** Whom the services answer that need no handshake or can fill a link. */
export class Access {
  /** For a service that checks addresses in the addon. */
  readonly networks: readonly Network[];
  readonly #admitted: Networks;

  /** `allow` adds to the loopback, private and link-local networks. */
  constructor(allow: readonly string[] = []) {
    const cidrs = [...PRIVATE_NETWORKS, ...allow];
    this.networks = cidrs.map(parseNetwork);
    this.#admitted = new Networks(cidrs);
  }

  admits(address: string): boolean {
    return this.#admitted.has(address);
  }
}

/** For the log line of a refusal. */
export function allowHint(address: string): string {
  return (
    'only loopback, private and link-local addresses are answered unless --allow names others. ' +
    `To answer this one, add --allow ${address}`
  );
}

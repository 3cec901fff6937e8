import { isIPv4 } from 'node:net';
import { GaugeError } from '../errors.js';
import { flagName } from '../options/table.js';
import { addressToBytes } from '../units/address.js';
import { isPrivateAddress } from '../units/network.js';
import { formatRate } from '../units/rate.js';
import { formatSize } from '../units/size.js';
import type { Members } from './members.js';
import type { ServeSettings } from './options.js';

const RESOURCES = {
  connections: { peer: 'maxPeerConnections', all: 'maxConnections', show: String },
  sessions: { peer: 'maxPeerSessions', all: 'maxSessions', show: String },
  bandwidth: { peer: 'maxPeerBandwidth', all: 'maxBandwidth', show: formatRate },
  memory: { peer: 'maxPeerMemory', all: 'maxMemory', show: formatSize },
} as const;

export type Resource = keyof typeof RESOURCES;
export type Amounts = Partial<Record<Resource, number>>;
type Limits = Pick<ServeSettings, (typeof RESOURCES)[Resource]['peer' | 'all']>;

export interface Claim {
  /** Gives back these resources, or all. Giving one back again does nothing. */
  release(...resources: Resource[]): void;
}

const EVERYONE = '*';
const STRANGERS = 'strangers';

/** One public IPv6 host can call from every address of its /64. */
export function peerKey(address: string): string {
  return isIPv4(address) || isPrivateAddress(address)
    ? address
    : addressToBytes(address).toString('hex', 0, 8);
}

/** What each peer holds of the server. Strangers also share a limit, from which members are free. */
export class Quotas {
  readonly #limits: Limits;
  readonly #members: Members;
  readonly #used = new Map<string, number>();

  constructor(limits: Limits, members: Members) {
    this.#members = members;
    this.#limits = limits;
  }

  used(resource: Resource): number {
    return this.#used.get(`${EVERYONE} ${resource}`) ?? 0;
  }

  /** Takes all or nothing. It throws `limit` for what can never fit, `busy` for what may later. */
  claim(address: string, amounts: Amounts): Claim {
    const own = this.#members.settingsOf(address);
    const limits = own ?? this.#members.current?.settings ?? this.#limits;
    const holders: { holder: string; scope: 'peer' | 'all' }[] = [
      { holder: own ? address : peerKey(address), scope: 'peer' },
      ...(own ? [] : [{ holder: STRANGERS, scope: 'all' } as const]),
      { holder: EVERYONE, scope: 'all' },
    ];
    let held = (Object.entries(amounts) as [Resource, number][]).flatMap(([resource, amount]) =>
      holders.map(({ holder, scope }) => {
        const option = RESOURCES[resource][scope];
        return {
          resource,
          amount,
          option,
          limit: holder === EVERYONE ? Infinity : limits[option],
          key: `${holder} ${resource}`,
        };
      }),
    );
    const never = held.find(({ amount, limit }) => amount > limit);
    const over =
      never ?? held.find(({ amount, limit, key }) => (this.#used.get(key) ?? 0) + amount > limit);
    if (over) {
      const { show } = RESOURCES[over.resource];
      const limit = `the limit on ${over.resource}, ${show(over.limit)} (--${flagName(over.option)})`;
      const need = Number.isFinite(over.amount) ? show(over.amount) : 'an unbounded amount';
      throw never
        ? new GaugeError('limit', 'peer', `The request needs ${need}, which is over ${limit}.`)
        : new GaugeError(
            'busy',
            'peer',
            `Other tests leave no room under ${limit}. Try again later.`,
          );
    }

    for (const { key, amount } of held) this.#add(key, amount);
    return {
      release: (...resources) => {
        const freed = held.filter(
          ({ resource }) => resources.length === 0 || resources.includes(resource),
        );
        for (const { key, amount } of freed) this.#add(key, -amount);
        held = held.filter((share) => !freed.includes(share));
      },
    };
  }

  #add(key: string, amount: number): void {
    const total = (this.#used.get(key) ?? 0) + amount;
    if (total > 0) this.#used.set(key, total);
    else this.#used.delete(key);
  }
}

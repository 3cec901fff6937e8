import type { Method } from '../link/method.js';
import type { ServeSettings } from './options.js';

/** What an agent tells its server, at the start and at each change. */
export interface Membership {
  /** For strangers. What a listener took at its start stays as it was. */
  settings: ServeSettings;
  /** The mesh's own hosts by address, each with the limits that apply to it alone. */
  members: ReadonlyMap<string, ServeSettings>;
  /** Of the peer link. */
  key: Buffer | undefined;
}

/** The hosts that a server admits without --allow, and outside the quotas that strangers share. */
export class Members {
  /** Takes the calls of ring members. Only an agent's server has it. */
  rings: Method['serve'] | undefined;
  #current: Membership | undefined;
  readonly #listeners: ((membership: Membership) => void)[] = [];

  constructor(membership?: Membership) {
    this.#current = membership;
  }

  /** Nothing for a server that is not an agent's. */
  get current(): Membership | undefined {
    return this.#current;
  }

  /** Nothing for a stranger. A zone is ignored. */
  settingsOf(address: string): ServeSettings | undefined {
    return this.#current?.members.get(address.replace(/%.*/, ''));
  }

  set(membership: Membership): void {
    this.#current = membership;
    for (const listener of this.#listeners) listener(membership);
  }

  /** Calls the listener now, if there is a membership, and at each change. */
  follow(listener: (membership: Membership) => void): void {
    this.#listeners.push(listener);
    if (this.#current) listener(this.#current);
  }
}

import { randomBytes } from 'node:crypto';
import { usageError } from '../errors.js';
import { readPassphrases } from '../net/passphrases.js';
import { MODES, type Mode } from '../protocols/owamp/modes.js';
import type { LoginGuard, Terms } from '../protocols/owamp/setup.js';
import { between, monotonicNow, type Monotonic } from '../units/time.js';
import type { ServeSettings } from './options.js';
import { peerKey } from './quotas.js';
import type { ServerContext } from './service.js';

/** Failed logins. Each costs a key derivation, which takes about a millisecond. */
const RATIONS = { peer: { burst: 20, perSecond: 1 }, all: { burst: 100, perSecond: 20 } };
const MOST_PEERS = 4096;

class Ration {
  #used = 0;
  #at: Monotonic | undefined;

  constructor(readonly size: { burst: number; perSecond: number }) {}

  hasRoom(now: Monotonic): boolean {
    const earned = (between(this.#at ?? now, now) / 1e9) * this.size.perSecond;
    this.#used = Math.max(0, this.#used - earned);
    this.#at = now;
    return this.#used + 1 <= this.size.burst;
  }

  take(): void {
    this.#used++;
  }
}

/** Keeps the most recently set entries. */
function remember<Value>(map: Map<string, Value>, key: string, value: Value): void {
  map.delete(key);
  map.set(key, value);
  const [oldest = key] = map.keys();
  if (map.size > MOST_PEERS) map.delete(oldest);
}

/** Limits failed logins. Strangers cannot lock out a member, or one who has logged in before. */
export class LoginLimits {
  readonly #all = new Ration(RATIONS.all);
  readonly #failing = new Map<string, Ration>();
  readonly #proven = new Map<string, true>();

  constructor(readonly now: () => Monotonic = monotonicNow) {}

  guardFor(address: string, member = false): LoginGuard {
    const key = member ? address : peerKey(address);
    return {
      admits: () =>
        (this.#failing.get(key)?.hasRoom(this.now()) ?? true) &&
        (this.#all.hasRoom(this.now()) || member || this.#proven.has(key)),
      note: (succeeded) => {
        if (succeeded) {
          remember(this.#proven, key, true);
          return;
        }
        const own = this.#failing.get(key) ?? new Ration(RATIONS.peer);
        for (const ration of [own, this.#all]) if (ration.hasRoom(this.now())) ration.take();
        remember(this.#failing, key, own);
      },
    };
  }
}

/** Who may set up a control connection, and how. */
export interface Security {
  modes: readonly Mode[];
  /** Empty without --passphrases. */
  passphrases: ReadonlyMap<string, Buffer>;
  logins: LoginLimits;
}

export function loadSecurity(settings: Pick<ServeSettings, 'modes' | 'passphrases'>): Security {
  const file = settings.passphrases;
  const modes = settings.modes ?? (file === undefined ? (['open'] as const) : MODES);
  const secured = modes.find((mode) => mode !== 'open');
  if (secured && file === undefined) {
    throw usageError(`--modes: ${secured} mode needs --passphrases.`);
  }
  const passphrases = file === undefined ? new Map<string, Buffer>() : readPassphrases(file);
  return { modes, passphrases, logins: new LoginLimits() };
}

/** What `greetClient` needs to meet the client at this address. */
export function termsFor(
  context: ServerContext,
  address: string,
  protocol: 'owamp' | 'twamp',
): Terms {
  return {
    modes: context.modes.filter((mode) => protocol === 'twamp' || mode !== 'mixed'),
    passphraseOf: (user) => context.passphrases.get(user),
    runningSince: context.runningSince,
    random: randomBytes,
    signed: protocol === 'owamp',
    guard: context.logins.guardFor(address, context.members.settingsOf(address) !== undefined),
  };
}

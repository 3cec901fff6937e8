import { messageOf } from '../../errors.js';
import type { Logger } from '../../log/log.js';
import { resolveHost } from '../../net/resolve.js';
import { isAddress, normalizeAddress } from '../../units/address.js';
import { minutes } from '../../units/time.js';

const AGAIN_MS = 10_000;
const FIRST_RETRY_MS = 1000;
/** About ten minutes. A resolver's outage must not turn the mesh's hosts into strangers at once. */
const FAILURES_FORGIVEN = 60;

interface Entry {
  addresses: readonly string[];
  failures: number;
  moves: number;
  error?: string | undefined;
  timer?: NodeJS.Timeout;
}

type Resolve = (name: string) => Promise<readonly string[]>;

/** The addresses of the mesh's hosts. Each name is looked up again and again, and delays no other. */
export class Names {
  readonly #entries = new Map<string, Entry>();

  constructor(
    private readonly log: Logger,
    private readonly onChange: () => void,
    private readonly resolve: Resolve = (name) => resolveHost(name, {}, minutes(2)),
  ) {}

  /** Follows these names and addresses alone. Resolves when each new name has been tried. */
  async follow(names: ReadonlySet<string>): Promise<void> {
    for (const [name, { timer }] of this.#entries) {
      if (names.has(name)) continue;
      clearTimeout(timer);
      this.#entries.delete(name);
    }
    const lookUps = [...names]
      .filter((name) => !isAddress(name) && !this.#entries.has(name))
      .map((name) => {
        const entry = { addresses: [], failures: 0, moves: 0 };
        this.#entries.set(name, entry);
        return this.#lookUp(name, entry);
      });
    await Promise.all(lookUps);
  }

  addressesOf(name: string): readonly string[] {
    return isAddress(name) ? [normalizeAddress(name)] : (this.#entries.get(name)?.addresses ?? []);
  }

  /** How often the name has left all of its addresses, or got one after having none. */
  movesOf(name: string): number {
    return this.#entries.get(name)?.moves ?? 0;
  }

  /** Why the last look-up failed, if it did. */
  errorOf(name: string): string | undefined {
    return this.#entries.get(name)?.error;
  }

  close(): void {
    void this.follow(new Set());
  }

  async #lookUp(name: string, entry: Entry): Promise<void> {
    const found = await this.resolve(name).catch(messageOf);
    if (this.#entries.get(name) !== entry) return;
    const before = entry.addresses;
    if (typeof found === 'string') {
      if (entry.failures++ === 0) this.log.warn({ host: name }, found);
      if (entry.failures > FAILURES_FORGIVEN) entry.addresses = [];
      entry.error = found;
    } else {
      const isFirst = before.length === 0 && entry.failures === 0;
      if (!isFirst && !found.some((address) => before.includes(address))) {
        entry.moves++;
        this.log.info({ host: name }, `${name} is now at ${found.join(', ')}`);
      }
      entry.addresses = found.toSorted();
      entry.failures = 0;
      entry.error = undefined;
    }
    const waitMs = entry.failures > 0 ? FIRST_RETRY_MS * 2 ** (entry.failures - 1) : AGAIN_MS;
    const again = (): void => void this.#lookUp(name, entry);
    entry.timer = setTimeout(again, Math.min(waitMs, AGAIN_MS)).unref();
    if (entry.addresses.join() !== before.join()) this.onChange();
  }
}

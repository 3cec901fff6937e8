import { messageOf } from '../../errors.js';
import type { Logger } from '../../log/log.js';
import type { PeerStatus } from '../../status/status.js';
import { formatDuration } from '../../units/duration.js';
import {
  between,
  formatInstant,
  monotonicNow,
  plus,
  wallNow,
  type Duration,
  type Instant,
  type Monotonic,
} from '../../units/time.js';
import type { Archive } from '../archive.js';

/** Callers that the file does not list. Their records are taken all the same. */
const MOST_STRANGERS = 256;

export interface Patience {
  quietAfter: Duration;
  /** For a host that last called from `run`. */
  cronQuietAfter: Duration;
}

export interface Visit {
  address: string;
  passing: boolean;
  backlog: number;
}

interface Sighting extends Visit {
  seen: Instant;
  /** The same moment on the clock that does not step. */
  at: Monotonic;
}

export interface AgentState extends PeerStatus {
  backlog: number | null;
  silentNs: number | null;
}

/** Who should call, and who has. Collectors that share an archive share this through it. */
export class Roster {
  readonly #patience: Patience;
  readonly #log: Logger;
  readonly #now: () => Monotonic;
  readonly #sightings = new Map<string, Sighting>();
  readonly #unsaved = new Set<string>();
  /** Since when each agent of the file could have called. */
  #expected = new Map<string, Monotonic>();
  #quiet = new Set<string>();

  constructor(patience: Patience, log: Logger, now = monotonicNow) {
    this.#patience = patience;
    this.#log = log;
    this.#now = now;
  }

  expect(names: readonly string[]): void {
    this.#expected = new Map(names.map((name) => [name, this.#expected.get(name) ?? this.#now()]));
  }

  heard(name: string, visit: Visit): void {
    if (!this.#sightings.has(name)) {
      const listed = this.#expected.has(name);
      if (!listed && this.#sightings.size >= this.#expected.size + MOST_STRANGERS) return;
      const about = { agent: name, address: visit.address };
      if (listed) this.#log.info(about, 'An agent has called for the first time.');
      else this.#log.warn(about, 'A caller holds the key, but is no agent of this mesh file.');
    }
    this.#sightings.set(name, { ...visit, seen: wallNow(), at: this.#now() });
    this.#unsaved.add(name);
  }

  states(): AgentState[] {
    return [...this.#expected].map(([name, since]) => {
      const last = this.#sightings.get(name);
      const silentNs = last ? between(last.at, this.#now()) : null;
      const waitedNs = between(since, this.#now());
      const { quietAfter, cronQuietAfter } = this.#patience;
      const overdue = (silentNs ?? Infinity) > (last?.passing ? cronQuietAfter : quietAfter);
      // Nobody could call while this collector was down.
      const quiet = overdue && waitedNs > quietAfter;
      const seen = last ? formatInstant(last.seen) : null;
      const fault = seen
        ? `has been quiet since ${seen}`
        : `has never called, though given ${formatDuration(quietAfter)}`;
      return {
        name,
        address: last?.address ?? null,
        state: quiet ? 'quiet' : overdue ? 'unknown' : 'ok',
        lastSuccess: seen,
        lastFailure: null,
        error: quiet ? `Agent ${name} ${fault}.` : null,
        backlog: last?.backlog ?? null,
        silentNs,
      };
    });
  }

  /** Logs each agent that has gone quiet or come back since the last review. */
  review(): void {
    const before = this.#quiet;
    this.#quiet = new Set();
    for (const { name, error } of this.states()) {
      if (error !== null) this.#quiet.add(name);
      if (error !== null && !before.has(name)) this.#log.warn({ agent: name }, error);
      if (error === null && before.has(name)) {
        this.#log.info({ agent: name }, `Agent ${name} is back.`);
      }
    }
  }

  /** Takes the archive's later sightings, and leaves there those of this collector. */
  async share(archive: Pick<Archive, 'agents' | 'noteAgent'>): Promise<void> {
    try {
      for (const { name, seen, details = {} } of await archive.agents()) {
        const own = this.#sightings.get(name);
        if (!this.#expected.has(name) || this.#unsaved.has(name)) continue;
        if (own && own.seen >= seen) continue;
        this.#sightings.set(name, {
          address: String(details.address),
          passing: details.passing === true,
          backlog: Number(details.backlog ?? 0),
          seen,
          at: plus(this.#now(), -Math.max(0, between(seen, wallNow()))),
        });
      }
      for (const [name, { seen, address, passing, backlog }] of this.#sightings) {
        if (!this.#unsaved.delete(name)) continue;
        await archive.noteAgent({ name, seen, details: { address, passing, backlog } });
      }
    } catch (error) {
      this.#log.debug(`The agents' calls were not noted. ${messageOf(error)}`);
    }
  }
}

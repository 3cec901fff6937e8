import { GaugeError, quote, usageError } from '../errors.js';
import type { Logger } from '../log/log.js';
import type { Execute } from '../mesh/execute.js';
import { suggestion } from '../mesh/file/nearest.js';
import type { Host, Mesh, Ring } from '../mesh/mesh.js';
import { LONGEST_WAIT } from '../mesh/scheduler/group.js';
import type { Job } from '../mesh/scheduler/job.js';
import type { ResultRecord } from '../record/record.js';
import type { Members } from '../server/members.js';
import { seconds } from '../units/time.js';
import type { Borrowed } from './borrowers.js';
import { RingStore } from './memory.js';
import type { Memory } from './protocol/types.js';
import { Seat, type Place } from './seat.js';
import { leaseNeededNs, settingsOf } from './settings.js';
import { ringProblems, ringStatusOf, type RingStatus } from './status.js';
import { RingTransport } from './transport/transport.js';

export type { Borrowed };

const SHORTEST_WAIT = seconds(5);

export interface RingsOptions {
  self: string;
  dataDir: string;
  log: Logger;
  /** Those of the agent's server, by which other hosts' messages come. */
  members: Members;
  jobsOf(ring: string): Job[];
  execute: Execute;
  emit: (record: ResultRecord) => void;
}

/**
 * Hosts serve their queues in order, so a test has at most one of each other ring and one scheduled
 * test before it, at either end. A test that has waited for longer is deferred, and the turn goes on.
 */
function waitOf({ tasks, rings }: Mesh): number {
  const heavy = [...tasks.values()].filter(({ probe }) => probe.heavy);
  const longestNs = Math.max(0, ...heavy.map(leaseNeededNs));
  return Math.min(Math.max(2 * rings.size * longestNs, SHORTEST_WAIT), LONGEST_WAIT);
}

/** All rings of one agent: those of its file in which it is a member, or still may have to vote. */
export class Rings {
  readonly #store: RingStore;
  readonly #transport: RingTransport;
  readonly #seats = new Map<string, Seat>();
  /** A ring gets no new seat while its old one may still write to the store. */
  readonly #leaving = new Map<string, Promise<void>>();
  #file: { mesh: Mesh; host: Host } | undefined;
  #closed = false;

  constructor(private readonly options: RingsOptions) {
    const { self, dataDir, log, members } = options;
    this.#store = RingStore.open(dataDir, log);
    this.#transport = new RingTransport({
      self,
      log,
      dataDir,
      members,
      onMessage: (message) => {
        this.#seats.get(message.ring)?.receive(message);
      },
      onUnreachable: (peer) => {
        for (const seat of this.#seats.values()) seat.unreachable(peer);
      },
    });
  }

  /** Follows a new version of the file, whose jobs the scheduler must have already. */
  update(mesh: Mesh, host: Host, key: Buffer | undefined): void {
    if (this.#closed || mesh === this.#file?.mesh) return;
    this.#file = { mesh, host };
    this.#transport.update(mesh, key);
    for (const [name, seat] of this.#seats) {
      const ring = mesh.rings.get(name);
      if (!ring?.members.includes(host.name)) {
        seat.borrowers.refuse(gone(`This host is no longer a member of the ring ${name}.`));
      }
      if (ring) seat.update(placeOf(mesh, host, ring));
      else void this.#vacate(name, seat);
    }
    this.#fillSeats();
  }

  /** Resolves in this host's next turn, after its tests. The signal only ends the wait. */
  async borrow(
    ring: string,
    { signal }: { signal?: AbortSignal | undefined } = {},
  ): Promise<Borrowed> {
    return this.#seatOf(ring).borrowers.join(signal);
  }

  /** Makes the file's members the voters at once, without the consent of the former ones. */
  async reset(ring: string): Promise<void> {
    await this.#seatOf(ring).reset();
  }

  status(): { rings: RingStatus[]; problems: string[] } {
    const problems: string[] = [];
    const refusalOf = (peer: string) => this.#transport.refusalOf(peer);
    const rings = [...this.#seats.values()].map((seat) => {
      const status = ringStatusOf(seat.settings, { ...seat.view(), refusalOf });
      if (seat.saveError !== undefined) {
        const mute = `This host gives no votes in the ring ${status.name}, as it cannot save them.`;
        problems.push(`${mute} ${seat.saveError}`);
      }
      // A former member is no longer told how the ring fares.
      if (status.members.includes(this.options.self)) problems.push(...ringProblems(status));
      return status;
    });
    return { rings, problems };
  }

  /** Ends running turns and hands each token on. */
  async close(): Promise<void> {
    this.#closed = true;
    for (const [name, seat] of this.#seats) {
      seat.borrowers.refuse(gone('The agent is stopping.'));
      this.#leaving.set(name, seat.leave());
    }
    await Promise.all(this.#leaving.values());
    await this.#transport.close();
  }

  #seatOf(name: string): Seat {
    if (!this.#file || this.#closed) throw gone('The agent is starting or stopping.');
    const { rings, path } = this.#file.mesh;
    const { self } = this.options;
    const ring =
      rings.get(name) ??
      [...rings.values()].find((each) => each.name.toLowerCase() === name.toLowerCase());
    if (!ring) {
      throw usageError(`${path} has no ring ${quote(name)}. ${suggestion(name, rings.keys())}`);
    }
    if (!ring.members.includes(self)) {
      throw usageError(`${self} is not a member of the ring ${ring.name}.`);
    }
    const seat = this.#seats.get(ring.name);
    if (!seat) throw gone(`The ring ${ring.name} is starting anew. Try again in a moment.`);
    return seat;
  }

  async #vacate(name: string, seat: Seat): Promise<void> {
    this.#seats.delete(name);
    this.#leaving.set(name, seat.leave());
    await seat.leave();
    this.#leaving.delete(name);
    this.#fillSeats();
  }

  #fillSeats(): void {
    if (!this.#file || this.#closed) return;
    const { mesh, host } = this.#file;
    for (const ring of mesh.rings.values()) {
      if (this.#seats.has(ring.name) || this.#leaving.has(ring.name)) continue;
      const memory = this.#store.load(ring.name);
      if (memory || ring.members.includes(host.name)) {
        const seat = this.#seat(placeOf(mesh, host, ring), memory);
        this.#seats.set(ring.name, seat);
        // Left by `ring reset` while no agent ran. A failure to save is logged and tried again.
        if (memory && 'resetOwed' in memory) seat.reset().catch(() => undefined);
      }
    }
  }

  #seat(place: Place, memory: Memory | undefined): Seat {
    const { options } = this;
    const { name } = place.settings;
    return new Seat(place, memory, {
      execute: options.execute,
      emit: options.emit,
      log: options.log.child({ ring: name }),
      save: (next) => this.#store.save(name, next),
      send: (to, message) => {
        this.#transport.send(to, message);
      },
      refusalOf: (member) => this.#transport.refusalOf(member),
      jobs: () => options.jobsOf(name),
      children: () =>
        [...(this.#file?.mesh.rings.values() ?? [])]
          .filter(({ parent, lender }) => parent === name && lender === options.self)
          .flatMap((child) => this.#seats.get(child.name) ?? []),
    });
  }
}

function placeOf(mesh: Mesh, host: Host, { name, parent }: Ring): Place {
  return { settings: settingsOf(mesh, name, host.name), host, parent, waitNs: waitOf(mesh) };
}

function gone(message: string): GaugeError {
  return new GaugeError('interrupted', 'local', message);
}

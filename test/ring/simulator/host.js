import { Seat } from './seat.js';
import { MS, S } from './world.js';

/** The wall clock at true time 0: a multiple of every period in use. */
export const EPOCH_MS = 1_800_000_000_000;

/** One computer: its clocks, its disk, its mesh file and, while it is up, its agent. */
export class Host {
  /** Monotonic nanoseconds for each true one. */
  rate = 1;
  wallOffsetMs = 0;
  saveNs = MS;
  /** Where set, the agent dies at its next save: `before` or `after` the disk has it. */
  diesAtSave;
  up = false;
  /** Ring name to `Memory`. */
  disk = new Map();
  /** Ring name to `RingSettings`, with `child` if this host lends its turn there. */
  file = new Map();
  seats = new Map();
  lastArrivals = new Map();
  #originNs = 0;
  /** What came during a pause. */
  #backlog;
  #life = 0;

  constructor(world, network, name) {
    Object.assign(this, { world, network, name });
    world.hosts.set(name, this);
  }

  /** How long its next turn's own tests take. */
  turnNs = (settings) => settings.testNs;

  moment() {
    const { now } = this.world;
    return {
      ns: this.#originNs + now * this.rate,
      wallMs: Math.floor(EPOCH_MS + now / MS + this.wallOffsetMs),
    };
  }

  trueNs(ns) {
    return (ns - this.#originNs) / this.rate;
  }

  /** Runs in this life of the agent only, and not before a pause has ended. */
  at(trueNs, run) {
    const life = this.#life;
    this.world.at(trueNs, () => {
      if (life !== this.#life) return;
      if (this.#backlog) this.#backlog.push(run);
      else run();
    });
  }

  after(ns, run) {
    this.at(this.world.now + ns, run);
  }

  tell(ring, event) {
    if (this.#backlog) this.#backlog.push(() => this.tell(ring, event));
    else this.seats.get(ring)?.handle(event);
  }

  start() {
    if (this.up) return;
    this.world.log?.(`${this.name} starts`);
    this.up = true;
    // After a reboot the monotonic clock may read less than it did.
    this.#originNs = this.world.dice.pick([0, S, 5000 * S]) - this.world.now * this.rate;
    for (const [ring, settings] of this.file) this.seats.set(ring, new Seat(this, settings));
  }

  edit(settings) {
    this.world.log?.(`${this.name} reads ${settings.name}: ${settings.definition.members}`);
    this.file.set(settings.name, settings);
    if (!this.up) return;
    const ring = settings.name;
    this.after(0, () => this.tell(ring, { kind: 'settings', settings: this.file.get(ring) }));
  }

  /** A turn in progress stays open: its traffic may flow until its lease ends. */
  crash() {
    if (!this.up) return;
    this.world.log?.(`${this.name} is down`);
    this.up = false;
    this.#life++;
    this.#backlog = this.diesAtSave = undefined;
    this.seats = new Map();
  }

  leave() {
    for (const ring of this.seats.keys()) this.tell(ring, { kind: 'leave' });
    this.after(500 * MS, () => this.crash());
  }

  pause() {
    this.world.log?.(`${this.name} pauses`);
    if (this.up) this.#backlog ??= [];
  }

  /** Timers and sockets wake in any order. */
  resume() {
    const backlog = this.#backlog;
    if (!backlog) return;
    this.world.log?.(`${this.name} resumes`);
    this.#backlog = undefined;
    const { dice } = this.world;
    for (const run of dice.chance(0.5) ? dice.shuffled(backlog) : backlog) this.after(0, run);
  }
}

export const MS = 1e6;
export const S = 1e9;

/** A seeded source of chance: a Weyl sequence through MurmurHash3's finaliser. */
export class Dice {
  constructor(seed) {
    this.state = Math.imul(seed, 0x2c1b3c6d);
  }
  next() {
    let x = (this.state = (this.state + 0x9e3779b9) | 0);
    x = Math.imul(x ^ (x >>> 16), 0x85ebca6b);
    x = Math.imul(x ^ (x >>> 13), 0xc2b2ae35);
    return ((x ^ (x >>> 16)) >>> 0) / 2 ** 32;
  }
  chance = (p) => p > 0 && this.next() < p;
  between = (low, high) => low + (high - low) * this.next();
  /** Each order of magnitude is as likely as the next. */
  spread = (low, high) => low * (high / low) ** this.next();
  int = (low, high) => Math.floor(this.between(low, high + 1));
  pick = (list) => list[this.int(0, list.length - 1)];
  shuffled(list) {
    const rest = [...list];
    return list.map(() => rest.splice(this.int(0, rest.length - 1), 1)[0]);
  }
}

/** A host may be busy, but no honest run has this many events in one simulated second. */
const MOST_EVENTS_A_SECOND = 400_000;

const before = (a, b) => a.ns < b.ns || (a.ns === b.ns && a.order < b.order);

/** True time, which no host can read, with the events to come and the facts so far. */
export class World {
  now = 0;
  events = 0;
  hosts = new Map();
  /** `{ring, host, startNs, untilNs, finishedNs, facts}`, in order of start. */
  turns = [];
  /** The other actions that a driver records, each with `ring`, `host` and `ns`. */
  reports = [];
  #heap = [];
  #order = 0;
  #second = { endNs: 0, events: 0 };

  /** `protocol` is `{RingMachine, DRIFT, leaseOf}`, and may have a `majorityOf`. */
  constructor(protocol, seed, trace) {
    this.protocol = protocol;
    this.dice = new Dice(seed);
    this.log = trace && ((text) => trace(`${(this.now / S).toFixed(6)} ${text}`));
  }

  after(ns, run) {
    this.at(this.now + ns, run);
  }

  at(ns, run) {
    if (Number.isNaN(ns)) throw new Error('an event is set for NaN');
    const event = { ns: Math.max(ns, this.now), order: this.#order++, run };
    const heap = this.#heap;
    let place = heap.length;
    while (place > 0 && before(event, heap[(place - 1) >> 1])) {
      heap[place] = heap[(place - 1) >> 1];
      place = (place - 1) >> 1;
    }
    heap[place] = event;
  }

  runUntil(ns) {
    while (this.#heap.length > 0 && this.#heap[0].ns <= ns) {
      const event = this.#take();
      this.now = event.ns;
      if (this.now > this.#second.endNs) this.#second = { endNs: this.now + S, events: 0 };
      if (++this.#second.events > MOST_EVENTS_A_SECOND) throw new Error('the ring spins');
      this.events++;
      event.run();
    }
    this.now = ns;
  }

  runFor(ns) {
    this.runUntil(this.now + ns);
  }

  #take() {
    const heap = this.#heap;
    const first = heap[0];
    const last = heap.pop();
    if (heap.length === 0) return first;
    let place = 0;
    for (let child = 1; child < heap.length; child = 2 * place + 1) {
      if (child + 1 < heap.length && before(heap[child + 1], heap[child])) child++;
      if (!before(heap[child], last)) break;
      heap[place] = heap[child];
      place = child;
    }
    heap[place] = last;
    return first;
  }
}

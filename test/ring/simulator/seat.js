import { MS } from './world.js';

const TIMER_SLACK_NS = MS / 10;

const brief = (value) =>
  JSON.stringify(value, (key, part) => {
    if (['definition', 'digest', 'ring', 'kind', 'plannedNs'].includes(key)) return undefined;
    if (key === 'sets') return part.map((set) => set.members.join()).join(' & ');
    return typeof part === 'number' && key.endsWith('Ns') ? Math.round(part / MS) / 1000 : part;
  }).replaceAll('"', '');

/** One host's machine for one ring, and the driver that performs its actions. */
export class Seat {
  #actions = [];
  #saving = false;
  #timerNs = Infinity;
  #turn;
  #lending = false;
  #stopped = false;
  #leaseNs = 0;
  #child;

  constructor(host, settings) {
    const { world } = host;
    Object.assign(this, { host, world, ring: settings.name });
    const { RingMachine, majorityOf } = world.protocol;
    this.machine = new RingMachine(settings, host.disk.get(this.ring), host.moment(), {
      random: () => world.dice.next(),
      ...(majorityOf && { majorityOf }),
    });
    this.#arm();
  }

  view() {
    return this.machine.view(this.host.moment());
  }

  handle(event) {
    this.#trace('<', event);
    const actions = this.machine.handle(event, this.host.moment());
    this.#arm();
    if (actions.length === 0) return;
    this.#actions.push(...actions);
    this.#drain();
  }

  #trace(arrow, item) {
    this.world.log?.(`${this.host.name}/${this.ring} ${arrow} ${item.kind} ${brief(item)}`);
  }

  /** A timer that is too early is left to run, and set again then. */
  #arm() {
    const wakeNs = this.machine.wakeNs ?? Infinity;
    if (Number.isNaN(wakeNs)) throw new Error(`${this.host.name} wants to wake at NaN`);
    if (wakeNs >= this.#timerNs) return;
    this.#timerNs = wakeNs;
    this.host.at(Math.max(this.host.trueNs(wakeNs), this.world.now) + TIMER_SLACK_NS, () => {
      if (this.#timerNs !== wakeNs) return;
      this.#timerNs = Infinity;
      if (this.machine.wakeNs <= this.host.moment().ns) this.handle({ kind: 'tick' });
      else this.#arm();
    });
  }

  #drain() {
    while (!this.#saving && this.#actions.length > 0) this.#perform(this.#actions.shift());
  }

  #perform(action) {
    const { host, world, ring } = this;
    this.#trace('>', action);
    switch (action.kind) {
      case 'save':
        return this.#save(action.memory);
      case 'send':
        return host.network.send(host, action.to, action.message);
      case 'start':
        return this.#start(action);
      case 'extend':
        if (!this.#turn) return;
        this.#turn.untilNs = Math.max(this.#turn.untilNs, host.trueNs(action.untilNs));
        this.#leaseNs = action.untilNs;
        if (this.#lending && !this.#stopped) this.#lend({ grown: true });
        return;
      case 'stop':
        return this.#stop();
      case 'returned':
        for (const seat of host.seats.values()) {
          if (seat.#lending && seat.#child === ring) seat.#finish();
        }
        return;
      default:
        world.reports.push({ ...action, ring, host: host.name, ns: world.now });
    }
  }

  #save(memory) {
    const { host } = this;
    this.#saving = true;
    host.after(host.saveNs, () => {
      if (host.diesAtSave !== 'before') host.disk.set(this.ring, memory);
      if (host.diesAtSave) return host.crash();
      this.#saving = false;
      this.#drain();
    });
  }

  #start({ untilNs, turn: facts }) {
    const { host, world, ring } = this;
    if (this.#turn) throw new Error(`${host.name} starts a turn of ${ring} inside its last one`);
    const turn = {
      ring,
      host: host.name,
      startNs: world.now,
      untilNs: host.trueNs(untilNs),
      finishedNs: Infinity,
      facts,
    };
    world.turns.push(turn);
    this.#turn = turn;
    this.#leaseNs = untilNs;
    this.#stopped = false;
    const settings = host.file.get(ring);
    this.#child = settings.child;
    host.after(host.turnNs(settings), () => {
      if (this.#turn !== turn) return;
      if (!this.#child || this.#stopped) return this.#finish();
      this.#lending = true;
      this.#lend({ grown: false });
    });
  }

  #stop() {
    const turn = this.#turn;
    if (!turn) return;
    this.#stopped = true;
    if (this.#lending) return this.host.tell(this.#child, { kind: 'recall' });
    this.host.after(this.world.dice.spread(MS, 200 * MS), () => {
      if (this.#turn === turn) this.#finish();
    });
  }

  #lend({ grown }) {
    this.host.tell(this.#child, { kind: 'lend', untilNs: this.#leaseNs, grown });
  }

  #finish() {
    this.#turn.finishedNs = this.world.now;
    this.#turn = undefined;
    this.#lending = false;
    this.host.tell(this.ring, { kind: 'finished' });
  }
}

import { GaugeError, toFailure, type Failure } from '../errors.js';
import type { Logger } from '../log/log.js';
import type { Execute } from '../mesh/execute.js';
import type { Host } from '../mesh/mesh.js';
import type { Job } from '../mesh/scheduler/job.js';
import type { ResultRecord } from '../record/record.js';
import { formatDuration } from '../units/duration.js';
import { onAbort, sleep, timerMs } from '../units/sleep.js';
import {
  milliseconds,
  monotonicNow,
  plus,
  seconds,
  wallNow,
  type Monotonic,
} from '../units/time.js';
import { Borrowers } from './borrowers.js';
import { monotonicOf, RingDriver, type Deed, type DriverParts } from './driver.js';
import type { RingMessage } from './protocol/messages.js';
import type { Memory, RingSettings, RingView, TurnFacts } from './protocol/types.js';
import { fieldsOf, ringRecord, type TurnFields } from './records.js';
import { TurnLease } from './turn-lease.js';
import { preload, skipJobs, Turn } from './turn.js';

/** A host that stops sooner than its turn can end leaves its lease to run out. */
const LEAVING = seconds(3);
const HANDING_ON = milliseconds(500);

/** What this host's own file says around a ring. */
export interface Place {
  settings: RingSettings;
  host: Host;
  parent: string | undefined;
  /** How long a heavy test queues for busy hosts. */
  waitNs: number;
}

export interface SeatParts extends Pick<DriverParts, 'save' | 'send' | 'log'> {
  jobs(): Job[];
  /** The rings to which this host lends its turn. */
  children(): Seat[];
  execute: Execute;
  refusalOf: (member: string) => string | undefined;
  emit(record: ResultRecord): void;
}

/** This host in one ring: its machine, its turns, and the records of both. */
export class Seat {
  readonly borrowers = new Borrowers();
  readonly #driver: RingDriver;
  readonly #log: Logger;
  readonly #silent = new Set<string>();
  #place: Place;
  #lease: TurnLease | undefined;
  #turn: Promise<void> = Promise.resolve();
  #loan: { until: Monotonic; returned: () => void } | undefined;
  #leaving: Promise<void> | undefined;

  constructor(
    place: Place,
    memory: Memory | undefined,
    private readonly parts: SeatParts,
  ) {
    this.#place = place;
    this.#log = parts.log;
    const perform = this.#perform.bind(this);
    this.#driver = new RingDriver(place.settings, memory, { ...parts, perform });
    preload(parts.jobs());
  }

  get settings(): RingSettings {
    return this.#place.settings;
  }

  get saveError(): string | undefined {
    return this.#driver.saveError;
  }

  view(): RingView {
    return this.#driver.view();
  }

  update(place: Place): void {
    this.#place = place;
    this.#driver.handle({ kind: 'settings', settings: place.settings });
    preload(this.parts.jobs());
  }

  receive(message: RingMessage): void {
    this.#silent.delete(message.from);
    this.#driver.handle({ kind: 'message', message });
  }

  unreachable(peer: string): void {
    this.#suspect(peer);
    this.#driver.handle({ kind: 'unreachable', peer });
  }

  async reset(): Promise<void> {
    this.#driver.handle({ kind: 'reset' });
    this.#log.warn("The ring's voters were reset to the members of the file.");
    await this.#driver.performed;
    if (this.saveError !== undefined) throw new GaugeError('data', 'local', this.saveError);
  }

  /** Runs one round of this ring inside a turn of its parent. */
  async borrowFrom(lease: TurnLease): Promise<void> {
    if (this.#leaving) return;
    const returned = new Promise<void>((resolve) => {
      this.#loan = { until: lease.until, returned: resolve };
    });
    const lend = (grown: boolean): void => {
      if (!this.#loan || this.#leaving) return;
      this.#loan.until = lease.until;
      this.#driver.handle({ kind: 'lend', untilNs: Number(lease.until), grown });
    };
    const stopLending = lease.onExtend(() => {
      lend(true);
    });
    const recall = (): void => {
      stopLending();
      if (this.#loan) this.#driver.handle({ kind: 'recall' });
    };
    lend(false);
    const unlisten = onAbort(lease.signal, recall);
    const unwatch = onAbort(lease.abandoned, () => this.#loan?.returned());
    await returned;
    for (const each of [stopLending, unlisten, unwatch]) each();
  }

  /** Ends a running turn and hands the token on. Resolves when the turn's records are emitted. */
  leave(): Promise<void> {
    return (this.#leaving ??= this.#leave());
  }

  async #leave(): Promise<void> {
    this.#driver.handle({ kind: 'leave' });
    this.#lease?.end();
    const ended = new AbortController();
    void this.#turn.then(() => {
      ended.abort();
    });
    await sleep(LEAVING, ended.signal);
    const giveUp = plus(monotonicNow(), HANDING_ON);
    while (this.view().state === 'passing' && monotonicNow() < giveUp) await sleep(HANDING_ON / 50);
    await this.#driver.close();
    // Other members may use a loan until its end, which the parent's turn has to wait for.
    if (this.#loan) setTimeout(this.#loan.returned, timerMs(this.#loan.until)).unref();
    this.#lease?.abandon();
    await this.#turn;
  }

  #suspect(member: string | undefined): void {
    if (member && this.settings.definition.members.includes(member)) this.#silent.add(member);
  }

  #record(turn: Omit<TurnFields, 'ring'>, more?: Parameters<typeof ringRecord>[2]): void {
    const { host, parent, settings } = this.#place;
    const fields = { ring: settings.name, ...turn, ...(parent !== undefined && { parent }) };
    this.parts.emit(ringRecord(host, fields, more));
  }

  #perform(deed: Deed, saved: boolean): void {
    switch (deed.kind) {
      case 'start':
        if (saved && !this.#leaving) {
          this.#turn = this.#takeTurn(new TurnLease(monotonicOf(deed.untilNs)), deed.turn);
        } else {
          if (!saved) this.#skip(deed.turn, 'unsaved', 'this host cannot save its state.');
          this.#driver.handle({ kind: 'finished' });
        }
        break;
      case 'extend':
        if (saved) this.#lease?.extend(monotonicOf(deed.untilNs));
        break;
      case 'stop':
        this.#lease?.end();
        break;
      case 'skipped': {
        const { deviationNs, lender } = this.settings.definition;
        const late = `it, or its round, was more than ${formatDuration(deviationNs)} late.`;
        if (lender === undefined || deed.turn.lateNs > deviationNs)
          this.#skip(deed.turn, 'late', late);
        else this.#skip(deed.turn, 'lease', `${lender} had no turn left to lend.`);
        break;
      }
      case 'passed-over':
        this.#suspect(deed.member);
        this.#record({ event: deed.kind, ...fieldsOf(deed.turn), member: deed.member });
        break;
      case 'regenerated': {
        const { generation, lost } = deed;
        this.#suspect(lost);
        this.#log.info({ generation, lost }, 'This host made a new token.');
        this.#record({ event: deed.kind, generation, ...(lost !== undefined && { member: lost }) });
        break;
      }
      case 'returned':
        this.#loan?.returned();
        this.#loan = undefined;
    }
  }

  #skip(facts: TurnFacts, code: string, reason: string): void {
    const error: Failure = { code, owner: 'local', message: `The turn was skipped: ${reason}` };
    this.#record({ event: 'skipped', ...fieldsOf(facts) }, { error });
    skipJobs(this.parts.jobs(), 'turn');
  }

  async #takeTurn(lease: TurnLease, facts: TurnFacts): Promise<void> {
    this.#lease = lease;
    const { parts } = this;
    const start = wallNow();
    const turn = new Turn(lease, {
      jobs: () => parts.jobs(),
      execute: parts.execute,
      isSilent: (member) => this.#silent.has(member),
      refusalOf: parts.refusalOf,
      waitNs: this.#place.waitNs,
      timeoutNs: this.settings.definition.timeoutNs,
    });
    const lentTo: string[] = [];
    let commands = 0;
    let error: Failure | undefined;
    try {
      await turn.run();
      commands = await this.borrowers.serve(lease);
      for (const child of parts.children()) {
        if (lease.signal.aborted) break;
        lentTo.push(child.settings.name);
        await child.borrowFrom(lease);
      }
      if (lease.signal.aborted) throw this.#leaving ? left() : ranOut();
    } catch (cause) {
      error = toFailure(cause);
      if (!this.#leaving) this.#log.warn(error.message);
    }
    lease.end();
    this.#lease = undefined;
    const done = { tests: turn.tests, commands, ...(lentTo.length > 0 && { lentTo }) };
    this.#record({ event: 'turn', ...fieldsOf(facts), ...done }, { start, error });
    this.#driver.handle({ kind: 'finished' });
  }
}

const left = () => new GaugeError('interrupted', 'local', 'This host left the ring in its turn.');
const ranOut = () =>
  new GaugeError('lease', 'network', "The ring's lease ended before the turn did.");

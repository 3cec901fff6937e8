import { backedUntil, majority, rollOf, type Backing } from './electorate.js';
import {
  MOST_SETS,
  type Body,
  type Definition,
  type Electorate,
  type RingMessage,
} from './messages.js';
import { answerOf, leaseOf } from './timing.js';
import type { Memory, Moment, RingAction, RingSettings, RingView } from './types.js';
import { Voter } from './voter.js';

export interface Surroundings {
  /** From 0 to 1. */
  random: () => number;
  /** Only a test replaces it, to show that the simulator notices. */
  majorityOf?: ((size: number) => number) | undefined;
}

interface Acquaintance {
  /** From then on it counts as dead, unless it is heard first. */
  silentFromNs: number;
  roll?: string;
  digest?: string;
  definition?: { digest: string; value: Definition };
}

const MOST_ACQUAINTANCES = 2000;

/** What all parts of the machine share: the time, the voter, the peers, and the actions so far. */
export class Member {
  readonly voter: Voter;
  readonly #known = new Map<string, Acquaintance>();
  #actions: RingAction[] = [];
  #roll: string;
  #highestBallot = 0;

  constructor(
    public settings: RingSettings,
    memory: Memory | undefined,
    public at: Moment,
    readonly surroundings: Surroundings,
  ) {
    this.voter = new Voter(settings.self, memory, at.ns, leaseOf(settings));
    this.#roll = rollOf(settings.definition.members);
  }

  get answerNs(): number {
    return answerOf(this.settings);
  }

  /** The stored voters. Before the first lease: the members of each file that this host knows. */
  get electorate(): Electorate {
    if (this.voter.electorate) return this.voter.electorate;
    const rolls = new Set([this.#roll]);
    for (const [name, { roll }] of this.#known) {
      if (roll && rolls.size < MOST_SETS && !this.isSilent(name)) rolls.add(roll);
    }
    return { ballot: 0, step: 0, sets: [...rolls].map((roll) => ({ members: roll.split(',') })) };
  }

  get peers(): string[] {
    const names = new Set(this.settings.definition.members);
    for (const { members } of this.electorate.sets) for (const name of members) names.add(name);
    names.delete(this.settings.self);
    return [...names];
  }

  configure(settings: RingSettings): void {
    this.settings = settings;
    this.#roll = rollOf(settings.definition.members);
  }

  /** Higher than any that this host has heard of. */
  nextBallot(): number {
    const { ballot, settled, electorate } = this.voter;
    this.#highestBallot = Math.max(this.#highestBallot, ballot, settled, electorate?.ballot ?? 0);
    return ++this.#highestBallot;
  }

  hear(message: RingMessage): void {
    const { from, roll, digest, release } = message;
    this.voter.learn(message);
    this.#highestBallot = Math.max(
      this.#highestBallot,
      message.ballot,
      release?.token?.ballot ?? 0,
    );
    const known = Object.assign(this.#acquaintance(from), { silentFromNs: Infinity, roll, digest });
    const value = release?.token?.definition;
    if (value) known.definition = { digest, value };
  }

  lose(peer: string): void {
    this.#acquaintance(peer).silentFromNs = -Infinity;
  }

  isSilent(peer: string): boolean {
    return this.at.ns >= (this.#known.get(peer)?.silentFromNs ?? Infinity);
  }

  /** It answers, and its own file has it in the ring. */
  canTakeTurn(peer: string): boolean {
    const roll = this.#known.get(peer)?.roll ?? this.#roll;
    return !this.isSilent(peer) && (roll === this.#roll || roll.split(',').includes(peer));
  }

  /** The members of this host's file, if a majority of them is heard and none has another list. */
  agreedMembers(): string[] | undefined {
    const { self, definition } = this.settings;
    const rolls = definition.members
      .filter((name) => !this.isSilent(name))
      .map((name) => (name === self ? this.#roll : this.#known.get(name)?.roll));
    const agreed = rolls.every((roll) => roll === this.#roll);
    const enough = rolls.length >= majority(definition.members.length);
    return agreed && enough ? definition.members : undefined;
  }

  /** With `partition: continue`, silence is consent until `silenceUntilNs`. */
  backedUntil(backings: ReadonlyMap<string, Backing>, silenceUntilNs: number): number {
    const { majorityOf = majority } = this.surroundings;
    const { sets } = this.electorate;
    if (this.settings.definition.partition === 'wait') {
      return backedUntil(sets, (name) => backings.get(name), majorityOf);
    }
    const lenient = (name: string): Backing | undefined => {
      const untilNs = this.isSilent(name) ? silenceUntilNs : backings.get(name)?.untilNs;
      return untilNs === undefined ? undefined : { untilNs, fresh: false };
    };
    return backedUntil(sets, lenient, majorityOf);
  }

  act(action: RingAction): void {
    this.#actions.push(action);
  }

  send(to: string, body: Body): void {
    this.act({ kind: 'send', to, message: this.#message(body) });
  }

  broadcast(body: Body, except?: string): void {
    const message = this.#message(body);
    for (const to of this.peers) {
      if (to === except) continue;
      this.act({ kind: 'send', to, message });
      if (!body.poll && !body.claim) continue;
      const known = this.#acquaintance(to);
      known.silentFromNs = Math.min(known.silentFromNs, this.at.ns + this.answerNs);
    }
  }

  takeActions(): RingAction[] {
    const actions = this.#actions;
    this.#actions = [];
    if (this.voter.unsaved) actions.unshift({ kind: 'save', memory: this.voter.memory() });
    this.voter.unsaved = false;
    return actions;
  }

  view(): Pick<RingView, 'lacking' | 'disagreeing' | 'voters'> {
    const voters = this.electorate.sets.map(({ members }) => members);
    const lacking = voters
      .map((set) => ({ voters: set, answering: set.filter((name) => !this.isSilent(name)) }))
      .find((set) => set.answering.length < majority(set.voters.length));
    const peers = new Set(this.peers);
    const disagreeing = [...this.#known].flatMap(([member, { roll, digest, definition }]) => {
      if (!roll || digest === this.settings.digest) return [];
      if (!peers.has(member) || this.isSilent(member)) return [];
      const known = definition?.digest === digest ? definition?.value : undefined;
      return [{ member, members: roll.split(','), definition: known }];
    });
    return { lacking, disagreeing, voters };
  }

  #message(body: Body): RingMessage {
    const { name: ring, self: from, digest } = this.settings;
    const { generation, ballot, settled } = this.voter;
    const { electorate } = this;
    const roll = this.#roll;
    return { ring, from, generation, ballot, settled, electorate, roll, digest, ...body };
  }

  #acquaintance(name: string): Acquaintance {
    const known = this.#known.get(name) ?? { silentFromNs: Infinity };
    if (this.#known.size < MOST_ACQUAINTANCES) this.#known.set(name, known);
    return known;
  }
}

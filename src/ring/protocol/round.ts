import type { Member } from './member.js';
import type { WireRound } from './messages.js';
import type { TurnFacts } from './types.js';

/** The latest round, as far as this host knows it. */
export class Round {
  /** 0 before the first round. */
  id = 0;
  over = true;
  late = false;
  passedOver: string[] = [];
  #missed = 0;
  #visited: string[] = [];
  #dueNs = 0;

  constructor(private readonly member: Member) {}

  read({ id, over, late, missed, visited, passedOver, dueInNs }: WireRound): void {
    Object.assign(this, { id, over, late, passedOver });
    this.#missed = missed;
    this.#visited = visited;
    this.#dueNs = this.member.at.ns + dueInNs;
  }

  write(): WireRound {
    const { id, over, late, passedOver } = this;
    const dueInNs = this.#dueNs - this.member.at.ns;
    return { id, over, late, passedOver, missed: this.#missed, visited: this.#visited, dueInNs };
  }

  open(id: number, late = false, missed = 0, dueInNs = 0): void {
    this.read({ id, over: false, late, missed, visited: [], passedOver: [], dueInNs });
  }

  /** Opens the round of the period that the wall clock is in, unless that has been done. */
  openOnPeriod(): void {
    const { periodNs, deviationNs } = this.member.settings.definition;
    const { wallMs } = this.member.at;
    const periodMs = periodNs / 1e6;
    const id = Math.floor(wallMs / periodMs) * periodMs;
    const periods = (id - this.id) / periodMs;
    // Further back than one period is a clock that was stepped, or another host's clock.
    if (periods <= 0 && periods > -1.5) return;
    const lateNs = (wallMs - id) * 1e6;
    const late = lateNs > deviationNs;
    if (this.id === 0 && late) return;
    this.open(id, late, this.id === 0 ? 0 : Math.max(0, Math.round(periods) - 1), -lateNs);
  }

  get nextPeriodNs(): number {
    const { at, settings } = this.member;
    const periodMs = settings.definition.periodNs / 1e6;
    return at.ns + Math.max(1, periodMs - (at.wallMs % periodMs)) * 1e6;
  }

  get facts(): TurnFacts {
    return {
      generation: this.member.voter.generation,
      roundMs: this.id,
      lateNs: Math.max(0, this.member.at.ns - this.#dueNs),
      missedRounds: this.#missed,
    };
  }

  get tooLate(): boolean {
    return this.late || this.facts.lateNs > this.member.settings.definition.deviationNs;
  }

  awaits(name: string): boolean {
    return !this.over && !this.#visited.includes(name);
  }

  visit(name: string): void {
    this.#visited = [...this.#visited, name];
    this.#dueNs += this.member.settings.plannedNs.get(name) ?? 0;
  }

  /** A turn that ran for longer than planned makes no later one late. */
  endTurn(endNs: number): void {
    this.#dueNs = Math.max(this.#dueNs, endNs);
  }

  passOver(name: string): void {
    if (!this.awaits(name)) return;
    this.member.act({ kind: 'passed-over', member: name, turn: this.facts });
    this.passedOver = [...this.passedOver, name];
    this.visit(name);
    this.#dueNs += this.member.answerNs;
  }

  /** Who gets the token: the next in this round, or else the first member, to open the next. */
  successor(takesTurn: (name: string) => boolean): string | undefined {
    const { members } = this.member.settings.definition;
    for (const name of members) {
      if (this.awaits(name) && takesTurn(name)) return name;
      this.passOver(name);
    }
    this.over = true;
    return members.find(takesTurn);
  }
}

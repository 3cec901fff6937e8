import type { Member } from './member.js';
import type { Claim, Vote, WireRound } from './messages.js';

/** A lender's side of one turn of the parent ring. Each granted vote carries what is left of it. */
export class Loan {
  #lentUntilNs = -Infinity;
  #lentBallot = 0;
  #over = false;
  #recalled = false;

  constructor(
    private readonly member: Member,
    readonly id: number,
    public untilNs: number,
    private giveUpNs: number,
  ) {}

  recall(): void {
    this.#recalled = true;
  }

  grant({ ballot, leaseNs, round }: Claim): Vote['loan'] {
    const { at, answerNs } = this.member;
    const own = round.id === this.id;
    if (at.ns >= this.#endNs || (own && round.over)) return undefined;
    if (own) this.giveUpNs = at.ns + leaseNs + 3 * answerNs;
    this.#lentUntilNs = this.untilNs;
    this.#lentBallot = ballot;
    return { id: this.id, forNs: this.untilNs - at.ns };
  }

  /** Takes the word of a host that held the lease of `ballot`, unless a later one has borrowed. */
  observe(ballot: number, round: WireRound): void {
    if (round.id === this.id && round.over && ballot >= this.#lentBallot) this.#over = true;
  }

  /** When no member can be using it any more. */
  get returnsNs(): number {
    return this.#over ? -Infinity : Math.max(this.#endNs, this.#lentUntilNs);
  }

  get #endNs(): number {
    return this.#recalled || this.#over ? -Infinity : Math.min(this.untilNs, this.giveUpNs);
  }
}

import { compare, stepTowards, type Backing } from './electorate.js';
import type { Member } from './member.js';
import type { Claim, Electorate, RingMessage, Vote, WireRound } from './messages.js';
import { leaseOf, renewalOf, usable } from './timing.js';

/** One stay of the token at this host: the votes for it, and the lease that they add up to. */
export class Tenure {
  phase: 'claiming' | 'resting' | 'measuring' | 'stopping' = 'claiming';
  /** The last of its ballots that had a majority. */
  won = 0;
  /** The last that it sent out. A later one is not on disk and may be used again: never release it. */
  asked = 0;
  untilNs = -Infinity;
  claimAtNs = -Infinity;
  readonly giveUpNs: number;
  /** In a lent ring: undefined until the lender has voted, null if it had nothing to lend. */
  loan: { id: number; untilNs: number } | null | undefined;
  readonly #votes = new Map<string, Backing>();
  /** The votes that also acknowledge the electorate as this tenure last wrote it. */
  readonly #acknowledged = new Map<string, Backing>();
  #amendedNs = Infinity;
  #claimedNs = -Infinity;
  #leaseNs = 0;
  #lentNs = -Infinity;
  #outbid = false;

  constructor(
    private readonly member: Member,
    public ballot: number,
    /** It has no token, and makes a new one if it wins. */
    readonly regenerates?: { lost: string | undefined },
  ) {
    this.giveUpNs = member.at.ns + 3 * member.answerNs;
  }

  claim(round: WireRound): Claim {
    const { at, settings, answerNs } = this.member;
    if (this.#outbid) {
      this.ballot = this.member.nextBallot();
      this.#outbid = false;
      this.#votes.clear();
      this.#acknowledged.clear();
    }
    // It never shrinks, so that a later vote always outlasts an earlier one.
    this.#leaseNs = Math.max(this.#leaseNs, leaseOf(settings));
    this.#claimedNs = at.ns;
    this.claimAtNs = at.ns + Math.min(renewalOf(settings), answerNs);
    const held = at.ns < this.untilNs;
    return { ballot: this.ballot, sentNs: at.ns, leaseNs: this.#leaseNs, held, round };
  }

  count(from: string, vote: Vote, voter: Pick<RingMessage, 'ballot' | 'electorate'>): void {
    if (vote.ballot !== this.ballot || vote.sentNs > this.#claimedNs) return;
    if (vote.answer === 'stale') {
      this.#outbid ||= voter.ballot >= this.ballot;
      this.claimAtNs = Math.min(this.claimAtNs, this.#claimedNs + this.member.answerNs / 4);
    }
    if (vote.answer !== 'granted') return;
    // The voter counts from its receipt of the claim, which is later than this.
    const backing = { untilNs: vote.sentNs + usable(vote.leaseNs), fresh: vote.fresh };
    if (backing.untilNs < (this.#votes.get(from)?.untilNs ?? -Infinity)) return;
    this.#votes.set(from, backing);
    if (vote.sentNs >= this.#amendedNs && compare(voter.electorate, this.member.electorate) === 0) {
      this.#acknowledged.set(from, backing);
    }
    if (from !== this.member.settings.definition.lender) return;
    const { loan, sentNs } = vote;
    this.loan ??= null;
    // Two answers to one claim cannot be put in order, and the older loan may have been returned.
    if (!loan || (sentNs <= this.#lentNs && loan.id !== this.loan?.id)) return;
    this.#lentNs = sentNs;
    this.loan = { id: loan.id, untilNs: sentNs + usable(loan.forNs) };
  }

  /** Brings the lease up to date with the votes. */
  tally(): void {
    const { at, voter, settings } = this.member;
    const fullNs = this.#claimedNs + usable(this.#leaseNs);
    if (this.untilNs >= fullNs && this.won === this.ballot) return;
    const untilNs = this.member.backedUntil(this.#votes, fullNs);
    if (untilNs <= at.ns) return;
    this.untilNs = Math.max(this.untilNs, untilNs);
    this.won = this.ballot;
    voter.settle(this.ballot - 1);
    voter.ripen();
    // Until the latest claim has its majority, it is repeated sooner.
    if (untilNs >= fullNs && !this.#outbid) this.claimAtNs = this.#claimedNs + renewalOf(settings);
  }

  /**
   * Takes the voters one step towards the files, once a majority has the step before. It first
   * writes them anew under its own ballot, which outdates a step that an earlier holder left half
   * done.
   */
  amend(): void {
    if (this.won !== this.ballot) return;
    const { electorate, at } = this.member;
    if (electorate.ballot > this.ballot) return;
    const own = electorate.ballot === this.ballot;
    if (own && this.member.backedUntil(this.#acknowledged, Infinity) <= at.ns) return;
    const sets = stepTowards(electorate.sets, this.member.agreedMembers());
    if (own && sets) this.#write({ ballot: this.ballot, step: electorate.step + 1, sets });
    else if (!own && (sets ?? electorate.ballot === 0)) {
      this.#write({ ballot: this.ballot, step: 0, sets: electorate.sets });
    }
  }

  /** A change of voters that it has begun and can soon finish. */
  get amending(): boolean {
    const { electorate, at, answerNs } = this.member;
    if (at.ns >= this.#amendedNs + answerNs || electorate.ballot !== this.ballot) return false;
    return this.member.backedUntil(this.#acknowledged, Infinity) <= at.ns;
  }

  #write(electorate: Electorate): void {
    this.member.voter.adopt(electorate);
    this.#acknowledged.clear();
    this.#amendedNs = this.claimAtNs = this.member.at.ns;
  }
}

import { compare } from './electorate.js';
import { Loan } from './loan.js';
import { Member, type Surroundings } from './member.js';
import type { Claim, Release, RingMessage, Vote } from './messages.js';
import { Round } from './round.js';
import { Tenure } from './tenure.js';
import type { Memory, Moment, RingAction, RingEvent, RingSettings, RingView } from './types.js';
import { Watch } from './watch.js';

/** One host in one ring, without I/O. docs/ring.md gives the protocol and its guarantee. */
export class RingMachine {
  readonly #member: Member;
  readonly #round: Round;
  readonly #watch: Watch;
  #tenure: Tenure | undefined;
  /** The token is on its way to `to`, whose claim is awaited. */
  #passing: { to: string; released: number; untilNs: number } | undefined;
  #loan: Loan | undefined;
  #lastLoanId = 0;
  /** The end of this host's turn, as the driver knows it. */
  #turnUntilNs = -Infinity;
  #leaving = false;

  constructor(
    settings: RingSettings,
    memory: Memory | undefined,
    at: Moment,
    surroundings: Surroundings,
  ) {
    this.#member = new Member(settings, memory, at, surroundings);
    this.#round = new Round(this.#member);
    this.#watch = new Watch(this.#member);
  }

  get peers(): string[] {
    return this.#member.peers;
  }

  /** Infinity if only an event can change anything. */
  get wakeNs(): number {
    const [tenure, loanNs] = [this.#tenure, this.#loan?.returnsNs ?? Infinity];
    if (!tenure) {
      const ownNs = this.#passing?.untilNs ?? (this.#takesPart ? this.#watch.wakeNs : Infinity);
      return Math.min(loanNs, ownNs);
    }
    const { at, settings } = this.#member;
    if (tenure.phase === 'stopping' && at.ns >= tenure.untilNs) return loanNs;
    const opens = settings.definition.lender === undefined && this.#round.over;
    const phaseNs = {
      claiming: tenure.giveUpNs,
      resting: Math.min(tenure.untilNs, opens ? this.#round.nextPeriodNs : Infinity),
      measuring: this.#turnUntilNs,
      stopping: tenure.untilNs,
    }[tenure.phase];
    return Math.min(loanNs, tenure.claimAtNs, phaseNs);
  }

  handle(event: RingEvent, at: Moment): RingAction[] {
    this.#member.at = at;
    // First, so that no late vote revives a lease that has run out.
    this.#expire();
    this.#apply(event);
    this.#expire();
    if (this.#passing) this.#awaitClaim(this.#passing);
    if (!this.#tenure && !this.#passing && this.#takesPart && this.#watch.advance()) {
      const lost = this.#watch.holder;
      // A silent holder's turn ends with its lease, so waiting that out makes no later turn late.
      this.#round.endTurn(this.#watch.lostNs);
      this.#tenure = new Tenure(this.#member, this.#member.nextBallot(), { lost });
    }
    if (this.#tenure) this.#hold(this.#tenure);
    if (this.#loan && at.ns >= this.#loan.returnsNs) {
      this.#loan = undefined;
      this.#member.act({ kind: 'returned' });
    }
    return this.#member.takeActions();
  }

  view(at: Moment): RingView {
    this.#member.at = at;
    const { lacking, disagreeing, voters } = this.#member.view();
    const { id, over, passedOver } = this.#round;
    const holder = at.ns < this.#watch.aliveUntilNs ? this.#watch.holder : undefined;
    const waits = lacking !== undefined && holder === undefined;
    const idle = this.#passing ? 'passing' : waits ? 'waiting' : 'following';
    const phase = this.#tenure?.phase;
    const state = phase === 'stopping' ? 'measuring' : (phase ?? idle);
    return {
      state,
      holder,
      generation: this.#member.voter.generation,
      round: id === 0 ? undefined : { startMs: id, over, passedOver },
      lacking: state === 'waiting' ? lacking : undefined,
      disagreeing,
      voters,
    };
  }

  get #takesPart(): boolean {
    const { self, definition } = this.#member.settings;
    return !this.#leaving && definition.members.includes(self);
  }

  #apply(event: RingEvent): void {
    const [member, tenure] = [this.#member, this.#tenure];
    switch (event.kind) {
      case 'tick':
        break;
      case 'message':
        this.#receive(event.message);
        break;
      case 'unreachable':
        member.lose(event.peer);
        break;
      case 'settings':
        member.configure(event.settings);
        if (tenure) tenure.claimAtNs = member.at.ns;
        break;
      case 'finished':
        if (tenure?.phase !== 'measuring' && tenure?.phase !== 'stopping') break;
        tenure.phase = 'resting';
        this.#round.endTurn(member.at.ns);
        break;
      case 'lend':
        if (this.#loan || !event.grown) this.#lend(event.untilNs);
        break;
      case 'recall':
        this.#loan?.recall();
        break;
      case 'leave':
        this.#leaving = true;
        break;
      case 'reset': {
        const sets = [{ members: member.settings.definition.members }];
        member.voter.adopt({ ballot: member.nextBallot(), step: 0, sets });
      }
    }
  }

  #receive(message: RingMessage): void {
    const [member, { from, poll, opinion, claim, vote, release }] = [this.#member, message];
    const { at, voter, settings } = member;
    if (message.ring !== settings.name || from === settings.self) return;
    member.hear(message);
    if (poll) {
      const free = !this.#tenure && !this.#passing && at.ns >= this.#watch.lostNs;
      member.send(from, { opinion: { sentNs: poll.sentNs, free, fresh: voter.isFresh(at.ns) } });
    }
    if (opinion) this.#watch.hear(from, opinion);
    if (claim) this.#receiveClaim(message, claim);
    if (vote) this.#tenure?.count(from, vote, message);
    if (release) this.#receiveRelease(from, release, message.settled);
    if (message.nudge && this.#tenure) this.#tenure.claimAtNs = at.ns;
  }

  #receiveClaim({ from, electorate }: RingMessage, claim: Claim): void {
    const member = this.#member;
    const own = this.#tenure;
    const current = claim.ballot > member.voter.settled;
    if (current && own?.phase === 'claiming') {
      const order = claim.ballot - own.ballot || (from < member.settings.self ? 1 : -1);
      if (claim.held || order > 0) this.#withdraw(own);
    }
    const vote = this.#vote(from, claim, compare(electorate, member.electorate) < 0);
    member.send(from, { vote });
    if (!current || this.#tenure || (vote.answer !== 'granted' && !claim.held)) return;
    if (claim.ballot > (this.#passing?.released ?? Infinity)) this.#passing = undefined;
    if (this.#passing) return;
    this.#round.read(claim.round);
    this.#watch.note(from, claim.leaseNs, claim.round.passedOver);
  }

  #vote(from: string, claim: Claim, outdated: boolean): Vote {
    const { at, voter } = this.#member;
    const { ballot, sentNs, leaseNs } = claim;
    const answer = outdated ? 'stale' : voter.vote(from, claim, at.ns);
    if (claim.held && answer === 'granted') {
      voter.ripen();
      this.#loan?.observe(ballot, claim.round);
    }
    const loan = answer === 'granted' ? this.#loan?.grant(claim) : undefined;
    return { ballot, sentNs, leaseNs, answer, fresh: voter.isFresh(at.ns), ...(loan && { loan }) };
  }

  #receiveRelease(from: string, { ballot, token }: Release, won: number): void {
    const { at, voter, settings } = this.#member;
    const news = ballot >= voter.ballot;
    voter.release(from, ballot, at.ns);
    if (!token) {
      if (news && !this.#tenure && this.#watch.holder === from) this.#watch.note(from, 0, []);
      return;
    }
    this.#loan?.observe(won, token.round);
    if (token.ballot <= Math.max(voter.ballot, voter.settled)) return;
    // A tenure that the sender's lease has overtaken ends here.
    this.#expire();
    if (this.#tenure) return;
    voter.ripen();
    this.#passing = undefined;
    this.#round.read(token.round);
    this.#watch.note(token.to, settings.definition.timeoutNs, token.round.passedOver);
    if (token.to === settings.self && this.#takesPart && at.ns >= voter.boundUntilNs) {
      this.#tenure = new Tenure(this.#member, token.ballot);
    }
  }

  #lend(untilNs: number): void {
    const { at, answerNs } = this.#member;
    if (!this.#loan) {
      this.#lastLoanId = Math.max(at.wallMs, this.#lastLoanId + 1);
      const giveUpNs = Math.max(at.ns, this.#watch.aliveUntilNs) + 3 * answerNs;
      this.#loan = new Loan(this.#member, this.#lastLoanId, untilNs, giveUpNs);
    }
    this.#loan.untilNs = Math.max(this.#loan.untilNs, untilNs);
    const { holder } = this.#watch;
    if (this.#tenure) this.#tenure.claimAtNs = at.ns;
    else if (holder !== undefined && holder !== this.#member.settings.self) {
      this.#member.send(holder, { nudge: true });
    }
  }

  /** Ends a turn, and then a tenure, that may not go on. */
  #expire(): void {
    const tenure = this.#tenure;
    if (!tenure) return;
    const { at, voter } = this.#member;
    if (voter.settled >= tenure.ballot) tenure.untilNs = -Infinity;
    const lapsed =
      tenure.phase === 'claiming'
        ? at.ns >= tenure.giveUpNs || voter.settled >= tenure.ballot
        : at.ns >= tenure.untilNs;
    if (tenure.phase === 'measuring' && (lapsed || this.#leaving || at.ns >= this.#turnUntilNs)) {
      tenure.phase = 'stopping';
      this.#member.act({ kind: 'stop' });
    }
    if (lapsed && tenure.phase !== 'stopping') this.#withdraw(tenure);
  }

  #hold(tenure: Tenure): void {
    const { at } = this.#member;
    if (tenure.phase === 'stopping' && at.ns >= tenure.untilNs) return;
    // Twice, since a ring of one has its majority as soon as it asks.
    for (let pass = 0; pass < 2 && this.#tenure === tenure; pass++) {
      if (at.ns >= tenure.claimAtNs) this.#claim(tenure);
      tenure.tally();
      if (tenure.won === 0) return;
      if (tenure.phase === 'claiming') this.#win(tenure);
      tenure.amend();
      if (tenure.phase === 'resting') this.#proceed(tenure);
      if (at.ns < tenure.claimAtNs) break;
    }
    const untilNs = this.#allowedUntilNs(tenure);
    if (tenure.phase === 'measuring' && untilNs > this.#turnUntilNs) {
      this.#turnUntilNs = untilNs;
      this.#member.act({ kind: 'extend', untilNs });
    }
  }

  #claim(tenure: Tenure): void {
    const member = this.#member;
    const { self } = member.settings;
    const claim = tenure.claim(this.#round.write());
    const vote = this.#vote(self, claim, false);
    // Without its own vote on disk, a restart could use the ballot again.
    if (vote.answer === 'granted') {
      tenure.asked = claim.ballot;
      member.broadcast({ claim });
    }
    tenure.count(self, vote, { ballot: member.voter.ballot, electorate: member.electorate });
    this.#watch.note(self, claim.leaseNs, []);
  }

  #win(tenure: Tenure): void {
    const { voter, settings, at } = this.#member;
    tenure.phase = 'resting';
    if (!tenure.regenerates) return;
    const { lost } = tenure.regenerates;
    voter.generation++;
    voter.unsaved = true;
    tenure.claimAtNs = at.ns;
    this.#member.act({ kind: 'regenerated', generation: voter.generation, lost });
    if (lost !== undefined && lost !== settings.self) this.#round.passOver(lost);
  }

  #allowedUntilNs({ untilNs, loan }: Tenure): number {
    if (this.#member.settings.definition.lender === undefined) return untilNs;
    return loan?.id === this.#round.id ? Math.min(untilNs, loan.untilNs) : -Infinity;
  }

  /** With a lease and no turn under way: rest, take the turn, or hand the token on. */
  #proceed(tenure: Tenure): void {
    const [member, round] = [this.#member, this.#round];
    const { at, settings } = member;
    const { lender } = settings.definition;
    if (this.#takesPart) {
      if (tenure.amending) return;
      const { loan } = tenure;
      if (lender === undefined) {
        if (round.over) round.openOnPeriod();
      } else if (loan && at.ns < loan.untilNs && loan.id !== round.id) round.open(loan.id);
      if (round.over) return;
      if (lender !== undefined && loan === undefined && !member.isSilent(lender)) return;
    }
    if (this.#takesPart && round.awaits(settings.self)) {
      const [turn, untilNs] = [round.facts, this.#allowedUntilNs(tenure)];
      const runs = !round.tooLate && untilNs > at.ns;
      round.visit(settings.self);
      member.act(runs ? { kind: 'start', untilNs, turn } : { kind: 'skipped', turn });
      if (runs) {
        tenure.phase = 'measuring';
        this.#turnUntilNs = untilNs;
        return;
      }
    }
    const to = this.#successor();
    if (to === settings.self) tenure.claimAtNs = at.ns;
    else if (to === undefined) this.#withdraw(tenure);
    else {
      this.#end(tenure);
      this.#offer(to, tenure.asked);
    }
  }

  #successor(): string | undefined {
    const { self } = this.#member.settings;
    return this.#round.successor((name) =>
      name === self ? this.#takesPart : this.#member.canTakeTurn(name),
    );
  }

  #offer(to: string, released: number): void {
    const member = this.#member;
    const { definition } = member.settings;
    const token = { to, ballot: member.nextBallot(), round: this.#round.write() };
    member.send(to, { release: { ballot: released, token: { ...token, definition } } });
    member.broadcast({ release: { ballot: released, token } }, to);
    this.#loan?.observe(member.voter.settled, token.round);
    this.#passing = { to, released, untilNs: member.at.ns + member.answerNs };
    this.#watch.note(to, definition.timeoutNs, token.round.passedOver);
  }

  #awaitClaim({ to, released, untilNs }: { to: string; released: number; untilNs: number }): void {
    const member = this.#member;
    if (member.at.ns < untilNs && !member.isSilent(to)) return;
    this.#passing = undefined;
    // After a pause of this host the ring has gone on without it.
    if (member.voter.settled > released || member.at.ns > untilNs + member.answerNs) return;
    member.lose(to);
    const next = this.#successor();
    if (next === member.settings.self) this.#tenure = new Tenure(member, member.nextBallot());
    else if (next !== undefined) this.#offer(next, released);
  }

  #withdraw(tenure: Tenure): void {
    this.#end(tenure);
    if (tenure.asked > 0) this.#member.broadcast({ release: { ballot: tenure.asked } });
    this.#watch.note(tenure.regenerates?.lost ?? this.#member.settings.self, 0, []);
  }

  #end({ ballot, won }: Tenure): void {
    const { voter, settings, at } = this.#member;
    this.#tenure = undefined;
    voter.release(settings.self, ballot, at.ns);
    voter.settle(won);
    voter.unsaved ||= this.#leaving;
  }
}

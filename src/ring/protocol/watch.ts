import type { Backing } from './electorate.js';
import type { Member } from './member.js';
import type { RingMessage } from './messages.js';

/** A follower's watch over the token, and the poll that precedes a new one. */
export class Watch {
  holder: string | undefined;
  /** The token counts as alive until then. */
  aliveUntilNs: number;
  #poll:
    { sentNs: number; endNs: number; free: Map<string, Backing>; heard: Set<string> } | undefined;
  #pollAfterNs = -Infinity;
  #placeInLine = 0;

  constructor(private readonly member: Member) {
    this.aliveUntilNs = member.at.ns;
    this.note(undefined, 0, []);
  }

  /** Those known to be `dead` take no place in the line behind the holder. */
  note(holder: string | undefined, forNs: number, dead: readonly string[]): void {
    const { at, settings } = this.member;
    const { members } = settings.definition;
    this.holder = holder;
    this.aliveUntilNs = at.ns + forNs;
    this.#poll = undefined;
    this.#placeInLine = 0;
    const first = holder === undefined ? 0 : members.indexOf(holder) + 1;
    for (let step = 0; step < members.length; step++) {
      const name = members[(first + step) % members.length] ?? '';
      if (name === settings.self) break;
      if (!dead.includes(name)) this.#placeInLine++;
    }
  }

  get lostNs(): number {
    return Math.max(this.aliveUntilNs, this.member.voter.boundUntilNs);
  }

  get wakeNs(): number {
    // Half a place of waiting lets the votes that others gave a little later run out too.
    const inLineNs = ((this.#placeInLine + 0.5) * this.member.answerNs) / 3;
    return this.#poll?.endNs ?? Math.max(this.lostNs + inLineNs, this.#pollAfterNs);
  }

  hear(from: string, { sentNs, free, fresh }: NonNullable<RingMessage['opinion']>): void {
    if (sentNs !== this.#poll?.sentNs) return;
    this.#poll.heard.add(from);
    if (free) this.#poll.free.set(from, { untilNs: Infinity, fresh });
  }

  /** Polls when it is time. True if a majority has found the token lost. */
  advance(): boolean {
    const { at, voter, answerNs, surroundings } = this.member;
    if (!this.#poll) {
      if (at.ns < this.wakeNs) return false;
      const own = { untilNs: Infinity, fresh: voter.isFresh(at.ns) };
      const free = new Map([[this.member.settings.self, own]]);
      this.#poll = { sentNs: at.ns, endNs: at.ns + answerNs, free, heard: new Set() };
      this.member.broadcast({ poll: { sentNs: at.ns } });
    }
    const { endNs, free, heard } = this.#poll;
    const ended = at.ns >= endNs;
    // A host without stored voters hears everybody out, since any of them may know better.
    const informed =
      ended || voter.electorate !== undefined || this.member.peers.every((name) => heard.has(name));
    const lost = informed && at.ns >= this.lostNs && this.member.backedUntil(free, Infinity) > 0;
    if (lost || ended) {
      this.#poll = undefined;
      this.#pollAfterNs = at.ns + (surroundings.random() * answerNs) / 2;
    }
    return lost;
  }
}

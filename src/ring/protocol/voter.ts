import { compare } from './electorate.js';
import type { Claim, Electorate, RingMessage, Vote } from './messages.js';
import type { Memory } from './types.js';

/** The part of a host that exclusion rests on: it is bound to one claimant at a time. */
export class Voter {
  generation: number;
  ballot: number;
  settled: number;
  electorate: Electorate | undefined;
  /** It has changed in a way that must be on disk before anybody hears of it. */
  unsaved = false;
  /** Who may renew `ballot`. */
  #claimant: string | undefined;
  #promise: { to: string; leaseNs: number; untilNs: number } | undefined;
  #freshUntilNs: number;

  constructor(self: string, memory: Memory | undefined, nowNs: number, leaseNs: number) {
    this.generation = memory?.generation ?? 0;
    this.ballot = memory?.ballot ?? 0;
    this.settled = memory?.settled ?? 0;
    this.electorate = memory?.electorate;
    this.#freshUntilNs = memory ? -Infinity : nowNs + leaseNs;
    if (!memory?.promise) return;
    // The clock may have restarted too, so the whole lease is waited out again.
    this.#promise = { ...memory.promise, untilNs: nowNs + memory.promise.leaseNs };
    // Traffic that this host started before may still flow, so it cannot take up its old tenure.
    if (memory.promise.to !== self) this.#claimant = memory.promise.to;
  }

  get boundUntilNs(): number {
    return this.#promise?.untilNs ?? -Infinity;
  }

  isFresh(nowNs: number): boolean {
    return nowNs < this.#freshUntilNs;
  }

  /** Somebody holds a lease, so nothing that this host has forgotten can still be in force. */
  ripen(): void {
    this.#freshUntilNs = -Infinity;
  }

  vote(from: string, { ballot, leaseNs }: Claim, nowNs: number): Vote['answer'] {
    const known = this.#claimant === from;
    if (ballot <= this.settled) return 'stale';
    if (!known && nowNs < this.boundUntilNs) return 'bound';
    if (ballot < this.ballot || (ballot === this.ballot && !known)) return 'stale';
    const before = nowNs < this.boundUntilNs ? this.#promise : undefined;
    this.unsaved ||= ballot > this.ballot || leaseNs > (this.#promise?.leaseNs ?? 0);
    this.ballot = ballot;
    this.#claimant = from;
    this.#promise = {
      to: from,
      leaseNs: Math.max(leaseNs, before?.leaseNs ?? 0),
      untilNs: Math.max(nowNs + leaseNs, this.boundUntilNs),
    };
    return 'granted';
  }

  release(from: string, ballot: number, nowNs: number): void {
    if (ballot < this.ballot) return;
    if (this.#claimant !== from && nowNs < this.boundUntilNs) return;
    // A claim that the release has overtaken is then stale.
    this.ballot = ballot;
    this.#claimant = this.#promise = undefined;
  }

  settle(ballot: number): void {
    this.settled = Math.max(this.settled, ballot);
    if (this.ballot <= this.settled) this.#claimant = this.#promise = undefined;
  }

  adopt(electorate: Electorate): void {
    if (electorate.ballot === 0) return;
    if (this.electorate && compare(electorate, this.electorate) <= 0) return;
    this.electorate = electorate;
    this.unsaved = true;
  }

  learn({ generation, settled, electorate }: RingMessage): void {
    this.generation = Math.max(this.generation, generation);
    this.settle(settled);
    this.adopt(electorate);
  }

  memory(): Memory {
    const { generation, ballot, settled, electorate } = this;
    const promise = this.#promise && { to: this.#promise.to, leaseNs: this.#promise.leaseNs };
    return { generation, ballot, settled, promise, electorate };
  }
}

import type { Electorate } from './messages.js';

export type Sets = Electorate['sets'];

export const rollOf = (members: readonly string[]): string => members.toSorted().join(',');

export const majority = (size: number): number => Math.floor(size / 2) + 1;

/** Positive if `a` was written after `b`. */
export const compare = (a: Electorate, b: Electorate): number =>
  a.ballot - b.ballot || a.step - b.step;

/** What a voter has given: a time until which it is bound, and whether it may have forgotten. */
export interface Backing {
  untilNs: number;
  fresh: boolean;
}

/**
 * Until when a majority of every set is bound. A fresh voter may be bound to somebody else without
 * knowing it, so it counts only if all voters agree: then that somebody is among them.
 */
export function backedUntil(
  sets: Sets,
  backingOf: (voter: string) => Backing | undefined,
  majorityOf: (size: number) => number,
): number {
  let [byMajority, byAll] = [Infinity, Infinity];
  for (const { members } of sets) {
    const times: number[] = [];
    for (const member of members) {
      const backing = backingOf(member);
      byAll = Math.min(byAll, backing?.untilNs ?? -Infinity);
      if (backing && !backing.fresh) times.push(backing.untilNs);
    }
    const needed = majorityOf(members.length);
    const untilNs = times.length < needed ? undefined : times.sort((a, b) => b - a)[needed - 1];
    byMajority = Math.min(byMajority, untilNs ?? -Infinity);
  }
  return Math.max(byMajority, byAll);
}

/**
 * The sets after the next step towards `target`, or undefined if there is none to take. Two
 * successive steps always share a set, so their majorities always share a voter.
 */
export function stepTowards(sets: Sets, target: readonly string[] | undefined): Sets | undefined {
  const roll = target && rollOf(target);
  const reached = sets.find(({ members }) => rollOf(members) === roll);
  if (sets.length > 1) return reached ? [reached] : target && sets.slice(-1);
  return target && !reached ? [...sets, { members: [...target] }] : undefined;
}

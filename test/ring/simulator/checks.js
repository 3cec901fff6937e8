import { S } from './world.js';

const told = (turn) =>
  `${turn.host}'s turn in ${turn.ring} (${(turn.startNs / S).toFixed(6)} to ${(turn.endNs / S).toFixed(6)} s)`;

/** `turns` are in order of start. Returns a sentence, or undefined if all is well. */
export function overlapIn(turns) {
  const second = turns.findIndex((turn, at) => at > 0 && turn.startNs < turns[at - 1].endNs);
  return second < 0 ? undefined : `overlap: ${told(turns[second - 1])} and ${told(turns[second])}`;
}

export function unlentIn(childTurns, lenderTurns) {
  const outside = childTurns.find(
    (turn) => !lenderTurns.some((loan) => loan.startNs <= turn.startNs && turn.endNs <= loan.endNs),
  );
  return outside && `unlent: ${told(outside)} is outside the lender's turns`;
}

export function breachIn(cluster, fromNs = 0) {
  const [parent, child] = cluster.plans;
  const turns = cluster.turns(parent.name, fromNs);
  if (!child) return overlapIn(turns);
  const lent = cluster.turns(child.name, fromNs);
  const loans = turns.filter((turn) => turn.host === child.lender);
  return overlapIn(turns) ?? overlapIn(lent) ?? unlentIn(lent, loans);
}

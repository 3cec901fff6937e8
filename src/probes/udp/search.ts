import type { ResultRecord } from '../../record/record.js';

export type Answer = NonNullable<ResultRecord['search']>;

export interface Trial {
  /** What kept the step from passing; undefined if it passed. */
  limit: 'path' | 'sender' | 'receiver' | undefined;
  receiveBps: number;
  /** So few packets were lost that a path within the limit could have done it by chance. */
  doubtful?: boolean;
}

export interface SearchBounds {
  floorBps: number;
  ceilingBps: number;
  maxLossPercent: number;
}

const FIRST_BPS = 10e6;
const GROWTH = 4;
const RESOLUTION = 1.02;
const MOST_STEPS = 32;

/**
 * Yields rates to try. It climbs until one fails, tries the rate that then arrived, which is
 * usually close, and halves what is left between the best and the failed one.
 */
export function* searchRate(bounds: SearchBounds): Generator<number, Answer, Trial> {
  const { ceilingBps, maxLossPercent } = bounds;
  const floorBps = Math.min(bounds.floorBps, ceilingBps);
  let passed: { bps: number; carriedBps: number; step: number } | undefined;
  let failed: { bps: number; limit: NonNullable<Trial['limit']> } | undefined;
  let bps = Math.min(Math.max(FIRST_BPS, floorBps), ceilingBps);
  let guesses = 0;

  for (let step = 0; step < MOST_STEPS; step++) {
    const { limit, receiveBps, doubtful } = yield bps;
    // A faster step has more packets, and so tells more.
    if (doubtful && !failed && bps < ceilingBps) {
      bps = Math.min(bps * GROWTH, ceilingBps);
      continue;
    }
    // A queue can hide a short excess, so a step proves no more than the rate that arrived.
    if (limit === undefined) passed = { bps, carriedBps: Math.min(bps, receiveBps), step };
    else failed = { bps, limit };
    // A sender that fell short without loss has still shown what it did send.
    if (limit === 'sender' && receiveBps > (passed?.bps ?? 0)) {
      passed = { bps: receiveBps, carriedBps: receiveBps, step };
    }

    if (!failed) {
      if (bps >= ceilingBps) break;
      bps = Math.min(bps * GROWTH, ceilingBps);
      continue;
    }
    const low = passed?.bps ?? floorBps;
    if (failed.bps <= (passed ? low * RESOLUTION : low)) break;
    const guess = receiveBps * 0.99;
    if (limit && guesses++ === 0 && guess > low && guess < bps) bps = guess;
    else if (!passed) bps = Math.max(floorBps, bps / GROWTH);
    else if (!limit && guesses++ === 1) bps = Math.min(low * 1.1, Math.sqrt(low * failed.bps));
    else bps = Math.sqrt(low * failed.bps);
    bps = Math.round(bps);
  }
  return {
    rateBps: passed ? Math.round(passed.carriedBps) : null,
    step: passed?.step ?? null,
    failedBps: failed?.bps ?? null,
    limit: failed?.limit ?? 'ceiling',
    maxLossPercent,
  };
}

import { formatPercent } from '../../outputs/text-parts.js';
import { formatDuration } from '../../units/duration.js';
import { formatRate } from '../../units/rate.js';
import { caveatOf, isSmallTransfers, type Bound, type RateKind } from '../forecast/rates.js';
import { isTcp, type Basis } from './basis.js';
import { lossLimitBps, transferSeconds } from './transfer.js';

/** Each field is null where nothing tells it. */
export interface Estimate {
  seconds: number | null;
  /** How the true time lies to `seconds`, where the data gives only a bound. */
  bound: Bound;
  /** With the rate off by its error. The high one is null if that reaches zero. */
  lowSeconds: number | null;
  highSeconds: number | null;
  /** Of payload. */
  rateBps: number | null;
  errorBps: number | null;
  /** The data behind the rate. */
  kind: RateKind | null;
  task: string | null;
  samples: number;
  ageMs: number | null;
  /** Null where the samples are too few for a forecast. */
  predictor: string | null;
  notes: string[];
}

export const NO_ESTIMATE: Estimate = {
  seconds: null,
  bound: null,
  lowSeconds: null,
  highSeconds: null,
  rateBps: null,
  errorBps: null,
  kind: null,
  task: null,
  samples: 0,
  ageMs: null,
  predictor: null,
  notes: [],
};

/** Below it, today's congestion controls do much better than the formula for loss. */
const HEAVY_LOSS_PERCENT = 1;
/** Beside a shorter time, the round trips of a long path are most of the truth. */
const SHORT_SECONDS = 5;

interface Path {
  roundTripNs: number | null;
  lossPercent: number | null;
}

function rateOf(basis: Basis, { roundTripNs, lossPercent }: Path) {
  const { bps, errorBps, bound } = basis;
  const notes = caveatOf(basis);
  if (isTcp(basis)) return { bps, errorBps, bound, notes };
  if (lossPercent !== null && lossPercent >= HEAVY_LOSS_PERCENT && roundTripNs !== null) {
    const limit = lossLimitBps(lossPercent, roundTripNs);
    const loss = formatPercent(lossPercent, 100);
    const note = `${loss} loss holds a TCP stream below the measured ${formatRate(bps)}`;
    if (limit < bps) return { bps: limit, errorBps: null, bound: null, notes: [note] };
  }
  return { bps, errorBps, bound, notes: [...notes, 'not measured with TCP, which may get less'] };
}

export function estimateOf(bytes: number, basis: Basis, path: Path): Estimate {
  const { kind, series, samples, ageMs, stale, predictor } = basis;
  const data = { ...NO_ESTIMATE, kind, task: series.task, samples: samples.length, ageMs };
  const { bps, errorBps, bound: rateBound, notes } = rateOf(basis, path);
  if (stale) notes.unshift(`stale: no rate for ${formatDuration(ageMs * 1e6)}`);
  if (bps < 1) return { ...data, notes: ['the tests found no usable rate'] };
  const timeAt = (rate: number): number => transferSeconds(bytes, rate, path.roundTripNs ?? 0);
  const seconds = timeAt(bps);
  let bound: Bound = rateBound && (rateBound === 'at-least' ? 'at-most' : 'at-least');
  if (path.roundTripNs === null && seconds < SHORT_SECONDS) {
    notes.push('no round trip is known, which would add to so short a time');
    bound = bound === 'at-most' ? null : 'at-least';
  }
  if (predictor === null && !isSmallTransfers(basis)) notes.push('too few samples for an error');
  return {
    ...data,
    seconds,
    bound,
    lowSeconds: errorBps === null ? null : timeAt(bps + errorBps),
    highSeconds: errorBps === null || errorBps >= bps ? null : timeAt(bps - errorBps),
    rateBps: Math.round(bps),
    errorBps: errorBps === null ? null : Math.round(errorBps),
    predictor,
    notes,
  };
}

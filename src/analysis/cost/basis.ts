import { forecastOf, spacingOf } from '../forecast/contest.js';
import { median } from '../forecast/predictors.js';
import { isSmallTransfers, type RateHistory } from '../forecast/rates.js';
import { PAYLOAD_SHARE } from './transfer.js';

/** The rate that one history promises now. */
export interface Basis extends RateHistory {
  /** Payload. */
  bps: number;
  errorBps: number | null;
  predictor: string | null;
  ageMs: number;
  stale: boolean;
}

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;
const NEWEST_SMALL_TRANSFERS = 20;

function rateOf(history: RateHistory, nowMs: number) {
  const { samples } = history;
  const newest = (count: number): number[] => samples.slice(-count).map(({ value }) => value);
  const plainly = (value: number) => ({ value, error: null, predictor: null });
  // Each of them is a lower bound, so the fastest says the most.
  if (isSmallTransfers(history)) return plainly(Math.max(...newest(NEWEST_SMALL_TRANSFERS)));
  return forecastOf(samples, { forMs: nowMs }) ?? forecastOf(samples) ?? plainly(median(newest(5)));
}

function basisOf(history: RateHistory, nowMs: number, maxAgeMs: number | undefined): Basis {
  const { value, error, predictor } = rateOf(history, nowMs);
  const share = history.kind === 'available' || history.kind === 'capacity' ? PAYLOAD_SHARE : 1;
  const ageMs = Math.max(0, nowMs - history.newestMs);
  const usualMs = Math.min(7 * DAY_MS, Math.max(DAY_MS, 3 * (spacingOf(history.samples) ?? 0)));
  return {
    ...history,
    bps: value * share,
    errorBps: error === null ? null : error * share,
    predictor,
    ageMs,
    stale: ageMs > (maxAgeMs ?? usualMs),
  };
}

export const isTcp = ({ kind }: RateHistory): boolean => kind === 'gridftp' || kind === 'tcp';

/** From what is most like a transfer to what is least. */
function tierOf(basis: Basis): number {
  if (basis.kind === 'capacity') return 4;
  if (basis.bound) return 3;
  if (isTcp(basis)) return 0;
  return basis.kind === 'available' ? 2 : 1;
}

/** Negative if `a` is the better ground. Real transfers beat a test up to an hour newer. */
function precedence(a: Basis, b: Basis): number {
  const ageOf = ({ kind, ageMs }: Basis): number => ageMs - (kind === 'gridftp' ? HOUR_MS : 0);
  return (
    Number(a.stale) - Number(b.stale) ||
    tierOf(a) - tierOf(b) ||
    (a.bound === 'at-least' && b.bound === 'at-least' ? b.bps - a.bps : 0) ||
    ageOf(a) - ageOf(b)
  );
}

export function bestBasis(
  histories: readonly RateHistory[],
  nowMs: number,
  maxAgeMs: number | undefined,
): Basis | undefined {
  return histories.map((history) => basisOf(history, nowMs, maxAgeMs)).sort(precedence)[0];
}

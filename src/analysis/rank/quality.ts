import type { Point } from '../../archive/point.js';

/** From the best to the worst. */
export const QUALITIES = ['excellent', 'fair', 'poor', 'bad'] as const;
export type Quality = (typeof QUALITIES)[number];

/** The p95 queueing delay from which each class begins, and the loss from which all is bad. */
export interface Thresholds {
  fairNs: number;
  poorNs: number;
  badNs: number;
  badLossPercent: number;
}

export const DEFAULT_THRESHOLDS: Thresholds = {
  fairNs: 100_000,
  poorNs: 1_000_000,
  badNs: 10_000_000,
  badLossPercent: 1,
};

/** What the measuring host dropped is neither lost nor sent. Null if no packet is left. */
export function networkLossPercent({
  sent,
  lost,
  droppedByHost,
}: Pick<Point, 'sent' | 'lost' | 'droppedByHost'>): number | null {
  const dropped = Math.min(lost, droppedByHost);
  return sent > dropped ? (100 * (lost - dropped)) / (sent - dropped) : null;
}

export function isLossy(lossPercent: number | null, { badLossPercent }: Thresholds): boolean {
  return lossPercent !== null && lossPercent > 0 && lossPercent >= badLossPercent;
}

/** Null where the figures allow no judgement. */
export function qualityOf(
  queueingNs: number | null,
  lossPercent: number | null,
  thresholds: Thresholds,
): Quality | null {
  if (isLossy(lossPercent, thresholds)) return 'bad';
  if (queueingNs === null) return null;
  if (queueingNs < thresholds.fairNs) return 'excellent';
  if (queueingNs < thresholds.poorNs) return 'fair';
  return queueingNs < thresholds.badNs ? 'poor' : 'bad';
}

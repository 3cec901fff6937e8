import type { Point } from '../../../archive/point.js';
import { UNKNOWN, type Shares } from '../pieces.js';
import type { OperState } from '../source.js';

export type Counts = Pick<Point, 'measured' | 'failed' | 'sent' | 'lost' | 'droppedByHost'>;

/** Of a rollup: the records that lost anything, and their runs of lost packets. */
export interface Bursts {
  records: number;
  count: number;
}

/** Records of a Poisson stream differ in size. */
const SIZE_MARGIN = 0.05;

/** What the receiving host dropped did cross the link. */
export const lostOnPath = ({ lost, droppedByHost }: Counts): number =>
  Math.max(0, lost - droppedByHost);

export function stateOfRecord(counts: Counts, degradedPercent: number): OperState {
  const lost = lostOnPath(counts);
  if (counts.sent === 0) return 'Unknown';
  if (lost >= counts.sent) return 'Down';
  return 100 * lost >= degradedPercent * counts.sent ? 'Degraded' : 'Up';
}

export const SHARES: Record<OperState, Shares> = {
  Unknown: UNKNOWN,
  Up: { known: 1, impaired: 0, down: 0 },
  Degraded: { known: 1, impaired: 1, down: 0 },
  Down: { known: 1, impaired: 1, down: 1 },
};

/** Whether a rollup's records may differ in state: some loss, enough for one to be Degraded. */
export function isMixed(counts: Counts, degradedPercent: number): boolean {
  const lost = lostOnPath(counts);
  return lost < counts.sent && 100 * lost * counts.measured >= degradedPercent * counts.sent;
}

/**
 * The shares of a rollup's measured records. An outage is one run of lost packets in each record,
 * while scattered loss is many short runs. Without `bursts`, what could be either is unknown.
 */
export function sharesOfRollup(counts: Counts, degradedPercent: number, bursts?: Bursts): Shares {
  const { measured, sent } = counts;
  if (!isMixed(counts, degradedPercent)) return SHARES[stateOfRecord(counts, degradedPercent)];
  const lost = lostOnPath(counts);
  const size = sent / measured;
  const whole = (packets: number): number =>
    Math.max(0, Math.min(measured - 1, Math.floor(packets / size + SIZE_MARGIN)));
  const most = whole(lost);
  // The mean run of independent losses is 1 / (1 - p).
  const scattered = Math.max(0, (bursts?.count ?? 0) - most) / (1 - lost / sent);
  const down = bursts ? whole(lost - scattered) : 0;
  const doubtful = bursts ? 0 : most;
  const degraded = Math.min(
    Math.floor((100 * (lost - (down + doubtful) * size)) / (degradedPercent * size)),
    (bursts?.records ?? measured) - down - doubtful,
  );
  return {
    known: (measured - doubtful) / measured,
    impaired: (down + Math.max(0, degraded)) / measured,
    down: down / measured,
  };
}

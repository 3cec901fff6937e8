import type { Series } from '../../../archive/archive.js';
import { pairKey, type MeasuredPath } from '../../../mesh/links.js';

/** One direction of a segment, with the series that judge it. */
export interface Lane {
  from: string;
  to: string;
  series: Series[];
}

/** Series by their pair of hosts. */
export class Pairs {
  readonly #byPair = new Map<string, Series[]>();

  constructor(all: Iterable<Series>) {
    for (const series of all) {
      const key = pairKey(series.source, series.destination);
      this.#byPair.set(key, [...(this.#byPair.get(key) ?? []), series]);
    }
  }

  /** A round trip judges both directions. */
  lanesOf({ from, to, bothWays, tasks }: MeasuredPath): Lane[] {
    const chosen = (this.#byPair.get(pairKey(from, to)) ?? []).filter(
      ({ task }) => !tasks || (task !== null && tasks.includes(task)),
    );
    const lane = (one: string, other: string): Lane => ({
      from: one,
      to: other,
      series: chosen.filter(({ source, test }) => source === one || test === 'rtt'),
    });
    return bothWays ? [lane(from, to), lane(to, from)] : [lane(from, to)];
  }
}

/** A direction that was only ever tested by hand is not missed when it has no record. */
export const isScheduled = ({ series }: Lane): boolean => series.some(({ task }) => task !== null);

import type { ResultRecord } from '../record/record.js';

/** Counts the packets that arrive with each DSCP and each ECN value. */
export class MarkingTally {
  readonly #byTos = new Map<number, number>();

  add(tos: number): void {
    this.#byTos.set(tos, (this.#byTos.get(tos) ?? 0) + 1);
  }

  result(): NonNullable<ResultRecord['marking']> {
    const dscp: Record<string, number> = {};
    const ecn: Record<string, number> = {};
    for (const [tos, count] of this.#byTos) {
      dscp[tos >> 2] = (dscp[tos >> 2] ?? 0) + count;
      ecn[tos & 3] = (ecn[tos & 3] ?? 0) + count;
    }
    return { dscp, ecn };
  }
}

import type { Link, Segment } from '../../mesh/links.js';
import type { Piece } from './pieces.js';

/** From the least to the most serious, so that the worst known state wins. */
export const OPER_STATES = ['Unknown', 'Up', 'Degraded', 'Down'] as const;
export type OperState = (typeof OPER_STATES)[number];

export function worstOf<State>(order: readonly [State, ...State[]], states: State[]): State {
  return order.findLast((state) => states.includes(state)) ?? order[0];
}

export interface Reading {
  oper: OperState;
  /** When the evidence ended. */
  atMs: number | null;
  /** Why it is not Up. */
  reason: string | null;
  /** What is unknown of a segment whose state is known. */
  warnings: string[];
}

export interface Period {
  startMs: number;
  endMs: number;
}

export interface History {
  pieces: Piece[];
  /** When it was first watched, or null if that was before the period or never. */
  firstMs: number | null;
}

/** What tells the state of segments. It is asked about all of them at once, and answers in order. */
export interface StateSource {
  /** The links that it knows of, for a mesh that names none. */
  discover(): Link[];
  present(segments: readonly Segment[]): Promise<Reading[]>;
  history(segments: readonly Segment[], period: Period, effort: number): Promise<History[]>;
}

import type { Definition, Electorate, RingMessage } from './messages.js';

/** `ns` is this host's monotonic clock, from any origin. Every other `…Ns` instant is on it. */
export interface Moment {
  ns: number;
  wallMs: number;
}

/** A ring as one host's own file gives it. A host that is not among the members only votes. */
export interface RingSettings {
  name: string;
  self: string;
  definition: Definition;
  digest: string;
  /** How long each member's turn is expected to take. */
  plannedNs: ReadonlyMap<string, number>;
  /** How much of its lease this host must have left at any time: its longest test, set-up included. */
  longestTestNs: number;
}

/** What a host must remember across restarts. */
export interface Memory {
  generation: number;
  ballot: number;
  settled: number;
  /** The vote for `ballot`, while it may still bind. */
  promise?: { to: string; leaseNs: number } | undefined;
  electorate?: Electorate | undefined;
}

export type RingEvent =
  /** `wakeNs` has come. */
  | { kind: 'tick' }
  | { kind: 'message'; message: RingMessage }
  /** The link to a peer broke or could not be made. A hint, on which exclusion never depends. */
  | { kind: 'unreachable'; peer: string }
  | { kind: 'settings'; settings: RingSettings }
  /** The answer to each `start`, once none of the turn's traffic can flow any more. */
  | { kind: 'finished' }
  /**
   * For a lender: its turn in the parent ring has begun, or its lease there has `grown`. The latter
   * opens no loan, for it may cross a `returned` that is waiting behind a `save`.
   */
  | { kind: 'lend'; untilNs: number; grown?: boolean }
  /** For a lender: lend no more. `returned` follows. */
  | { kind: 'recall' }
  /** The host is stopping: it hands the token on, after `finished` if need be, and then only votes. */
  | { kind: 'leave' }
  /** An operator's word that former voters are gone for good: this file's members replace them. */
  | { kind: 'reset' };

export interface TurnFacts {
  generation: number;
  /** The round's start on the opener's wall clock; in a lent ring, the loan's. */
  roundMs: number;
  /** Against the time when the turn was due; 0 if early. */
  lateNs: number;
  /** Rounds before this one that never opened. */
  missedRounds: number;
}

/** To be performed in order. Nothing after a `save` may happen until the memory is on disk. */
export type RingAction =
  | { kind: 'save'; memory: Memory }
  | { kind: 'send'; to: string; message: RingMessage }
  /** This host's turn. No traffic may flow after `untilNs`. */
  | { kind: 'start'; untilNs: number; turn: TurnFacts }
  | { kind: 'extend'; untilNs: number }
  /** The lease has run out, or the host is leaving. `finished` is still owed. */
  | { kind: 'stop' }
  | { kind: 'skipped'; turn: TurnFacts }
  | { kind: 'passed-over'; member: string; turn: TurnFacts }
  /** `lost` last had the token; undefined if this host knows of no holder. */
  | { kind: 'regenerated'; generation: number; lost: string | undefined }
  /** The answer to the first `lend` of a turn: no member of this ring uses the loan any more. */
  | { kind: 'returned' };

export interface RingView {
  state: 'following' | 'claiming' | 'measuring' | 'resting' | 'passing' | 'waiting';
  holder: string | undefined;
  generation: number;
  round: { startMs: number; over: boolean; passedOver: string[] } | undefined;
  /** While `waiting`: the first set of voters that gave no majority, and those of it that answer. */
  lacking: { voters: string[]; answering: string[] } | undefined;
  /** Members whose file defines the ring otherwise, with their definition if a token brought it. */
  disagreeing: { member: string; members: string[]; definition: Definition | undefined }[];
  /** The sets whose majorities count. They follow the files once those agree. */
  voters: string[][];
}

import { constants } from 'node:os';
import { milliseconds, plus, type Monotonic } from '../../units/time.js';

/** What `ring exec` asks of its keeper. */
export interface Job {
  dataDir: string;
  ring: string;
  command: readonly string[];
  /** Undefined waits for as long as it takes. */
  waitNs: number | undefined;
  limitNs: number;
  /** Of the host's lease. In the environment it also marks the command's processes. */
  ticket: string;
}

export interface Outcome {
  status: number;
  error?: string | undefined;
}

export type Order = { kind: 'job'; job: Job } | { kind: 'signal'; signal: NodeJS.Signals };

export type News =
  | { kind: 'lease'; until: Monotonic }
  | { kind: 'started'; pid: number }
  | { kind: 'ended'; outcome: Outcome };

export const PASSED_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'] as const;

export const statusOfSignal = (signal: NodeJS.Signals): number => 128 + constants.signals[signal];

/** KILL goes out early, for a late timer and the time that dying takes. */
export const killTime = (until: Monotonic): Monotonic => plus(until, milliseconds(-100));

export const survivorsOf = (pids: readonly number[]): string =>
  `Processes of the command could not be ended, and may disturb other turns: ${pids.join(', ')}.`;

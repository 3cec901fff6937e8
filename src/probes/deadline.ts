import { GaugeError } from '../errors.js';
import { between, milliseconds, monotonicNow, type Monotonic } from '../units/time.js';
import type { ProbeContext } from './probe.js';

export const earlier = (time: Monotonic, other: Monotonic | undefined): Monotonic =>
  other !== undefined && other < time ? other : time;

/** The deadline as it stands now. */
export const deadlineOf = ({ deadline, readDeadline }: ProbeContext): Monotonic | undefined =>
  readDeadline ? earlier(readDeadline(), deadline) : deadline;

export const overdue = ({ deadline }: { deadline?: Monotonic | undefined }): boolean =>
  deadline !== undefined && monotonicNow() >= deadline;

/** The pause between looks at a flow. They come closer around its planned end, to see it at once. */
export function lookAgainNs(end: Monotonic, longestNs: number): number {
  const leftNs: number = between(monotonicNow(), end);
  return Math.min(longestNs, Math.max(milliseconds(1), leftNs, -leftNs / 4));
}

export const deadlinePassed = (): GaugeError =>
  new GaugeError('deadline', 'local', 'The time allowed for the test ran out.');

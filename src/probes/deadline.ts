import { GaugeError } from '../errors.js';
import { monotonicNow, type Monotonic } from '../units/time.js';
import type { ProbeContext } from './probe.js';

export const earlier = (time: Monotonic, other: Monotonic | undefined): Monotonic =>
  other !== undefined && other < time ? other : time;

/** The deadline as it stands now. */
export const deadlineOf = ({ deadline, readDeadline }: ProbeContext): Monotonic | undefined =>
  readDeadline ? earlier(readDeadline(), deadline) : deadline;

export const overdue = ({ deadline }: { deadline?: Monotonic | undefined }): boolean =>
  deadline !== undefined && monotonicNow() >= deadline;

export const deadlinePassed = (): GaugeError =>
  new GaugeError('deadline', 'local', 'The time allowed for the test ran out.');

import { usageError } from '../errors.js';
import { days, type Duration } from '../units/time.js';
import { nsToWait, waitToNs } from './fixed-point.js';
import { MAX_SCHEDULED_PACKETS, meanGapNs } from './offsets.js';
import type { Slot } from './slots.js';

export type Pattern =
  | { kind: 'poisson' | 'periodic'; interval: Duration }
  | {
      kind: 'hades';
      /** From the start of one group to the start of the next. */
      interval: Duration;
      groupSize: number;
      groupGap: Duration;
    };

export interface SessionPlan {
  slots: Slot[];
  /** The OWAMP start time, after the beginning of the test or window. It may be negative. */
  startNs: number;
  count: number;
  /** After the session's start time; Infinity where `count` is exact. */
  untilNs: number;
}

/** Each packet of a group takes a slot in the request. */
const MAX_GROUP_SIZE = 1024;
const MAX_INTERVAL = days(100);

/** A fixed schedule in whole nanoseconds. A periodic one has groups of one packet. */
interface Groups {
  intervalNs: number;
  size: number;
  gapNs: number;
}

/** A single session. Unless it is Poisson, its first packet leaves as the test begins. */
export function planTest(pattern: Pattern, count: number): SessionPlan {
  const groups = checkedGroups(pattern);
  checkCount(count);
  if (pattern.kind !== 'poisson') return fixedPlan(groups, 0, 0, count);
  return { slots: poissonSlots(groups.intervalNs), startNs: 0, count, untilNs: Infinity };
}

/**
 * The session for the window [fromNs, toNs) of an endless test, or null if no packet falls in it.
 * Each window is placed by exact arithmetic, so the rounding of waits never adds up across them.
 */
export function planWindow(pattern: Pattern, fromNs: bigint, toNs: bigint): SessionPlan | null {
  const groups = checkedGroups(pattern);
  if (toNs <= fromNs) return null;
  if (pattern.kind === 'poisson') {
    const slots = poissonSlots(groups.intervalNs);
    const untilNs = Number(toNs - fromNs);
    const count = checkCount(generousCount(untilNs / meanGapNs(slots)));
    return { slots, startNs: 0, count, untilNs };
  }

  const first = packetsBefore(groups, fromNs);
  const count = Number(packetsBefore(groups, toNs) - first);
  if (count === 0) return null;
  const size = BigInt(groups.size);
  const place = Number(first % size);
  const firstNs = (first / size) * BigInt(groups.intervalNs) + BigInt(place * groups.gapNs);
  return fixedPlan(groups, place, Number(firstNs - fromNs), checkCount(count));
}

function checkedGroups(pattern: Pattern): Groups {
  const intervalNs = Math.round(pattern.interval);
  if (!(intervalNs >= 1 && intervalNs <= MAX_INTERVAL)) {
    throw usageError('The interval must be between 1 ns and 100 days.');
  }
  if (pattern.kind !== 'hades') return { intervalNs, size: 1, gapNs: 0 };

  const size = pattern.groupSize;
  const gapNs = Math.round(pattern.groupGap);
  if (!Number.isInteger(size) || size < 1 || size > MAX_GROUP_SIZE) {
    throw usageError(`A group has 1 to ${MAX_GROUP_SIZE} packets, not ${size}.`);
  }
  if (!(gapNs >= 0 && gapNs <= MAX_INTERVAL)) {
    throw usageError('The gap within a group must be between 0 and 100 days.');
  }
  if ((size - 1) * gapNs >= intervalNs) {
    throw usageError(
      `A group of ${size} packets ${gapNs / 1e6} ms apart does not fit in an interval of ` +
        `${intervalNs / 1e6} ms. Lengthen the interval, or use fewer packets or a shorter gap.`,
    );
  }
  return { intervalNs, size, gapNs };
}

function checkCount(count: number): number {
  if (Number.isInteger(count) && count >= 1 && count <= MAX_SCHEDULED_PACKETS) return count;
  throw usageError(
    `A test, or one report of a continuous test, has 1 to ${MAX_SCHEDULED_PACKETS} packets, not ${count}.`,
  );
}

function poissonSlots(meanNs: number): Slot[] {
  return [{ kind: 'exponential', wait: nsToWait(meanNs) }];
}

/** A Poisson count of this mean reaches the result less than once in 10^9 (Bernstein's bound). */
function generousCount(mean: number): number {
  const logOdds = Math.log(1e9);
  return Math.ceil(mean + logOdds / 3 + Math.sqrt(logOdds ** 2 / 9 + 2 * logOdds * mean));
}

function packetsBefore({ intervalNs, size, gapNs }: Groups, timeNs: bigint): bigint {
  if (timeNs <= 0n) return 0n;
  const interval = BigInt(intervalNs);
  const intoGroupNs = Number(timeNs % interval);
  const ofLastGroup = intoGroupNs === 0 ? 0 : Math.min(size, Math.ceil(intoGroupNs / gapNs));
  return (timeNs / interval) * BigInt(size) + BigInt(ofLastGroup);
}

/** A session whose first packet is number `place` of its group, and leaves at `firstNs`. */
function fixedPlan(groups: Groups, place: number, firstNs: number, count: number): SessionPlan {
  const { intervalNs, size, gapNs } = groups;
  // Differences of rounded positions: a whole cycle then carries one rounding error, not `size`.
  const waitBefore = (packet: number): bigint =>
    packet === 0
      ? nsToWait(intervalNs) - nsToWait((size - 1) * gapNs)
      : nsToWait(packet * gapNs) - nsToWait((packet - 1) * gapNs);
  const slots = Array.from({ length: size }, (_, index): Slot => ({
    kind: 'fixed',
    wait: waitBefore((place + index) % size),
  }));
  return { slots, startNs: firstNs - waitToNs(waitBefore(place)), count, untilNs: Infinity };
}

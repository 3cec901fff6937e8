import type { ClockVerdict } from '../clock/history.js';
import type { PacketTrace } from '../metrics/trace.js';
import type { ResultRecord, Warning } from '../record/record.js';
import { formatDuration } from '../units/duration.js';
import { instant, type Instant } from '../units/time.js';
import { judgeBothWays, refuteClaim } from './both-ways.js';

interface OneWay {
  direction: 'to' | 'from';
  record: ResultRecord;
  trace?: PacketTrace;
  measured?: Partial<Record<'sender' | 'receiver', { clock: ClockVerdict } | undefined>>;
}

function startOf({ start }: ResultRecord): Instant {
  const wholeMs = BigInt(Date.parse(`${start.slice(0, 19)}Z`));
  return instant(wholeMs * 1_000_000n + BigInt(start.slice(20, 26)) * 1000n);
}

/** Each takes the place of any earlier warning with its code. */
function warn(record: ResultRecord, warnings: Warning[]): void {
  if (warnings.length === 0) return;
  const kept = record.warnings?.filter((old) => warnings.every(({ code }) => code !== old.code));
  record.warnings = [...(kept ?? []), ...warnings];
}

/** The largest steps of the two ends together. */
function stepOf({ measured }: OneWay): number {
  return (measured?.sender?.clock.stepNs ?? 0) + (measured?.receiver?.clock.stepNs ?? 0);
}

/** Gives whether an offset was found. */
function judgePair(to: OneWay, from: OneWay): boolean {
  const [there, back] = [to.record, from.record];
  if (!to.trace || !from.trace || !there.clock || !back.clock) return false;
  const claims = [there.clock, back.clock];
  const errorsNs = claims.flatMap(({ errorNs }) => errorNs ?? []);
  const claimed = {
    synchronized: claims.every(({ synchronized }) => synchronized),
    errorNs: errorsNs.length === claims.length ? Math.max(...errorsNs) : null,
    stepped: claims.some(({ stepped }) => stepped),
    stepNs: Math.max(stepOf(to), stepOf(from)) || undefined,
    leapSecond: claims.some(({ leapSecond }) => leapSecond),
  };
  const judged = judgeBothWays(to.trace, from.trace, claimed, startOf(there), startOf(back));
  if (!judged) return false;
  warn(there, judged.warnings);
  warn(back, judged.warnings);
  there.queueingNs = back.reverseQueueingNs = judged.forwardQueueingNs;
  back.queueingNs = there.reverseQueueingNs = judged.backwardQueueingNs;
  const { offsetNs, offsetBoundNs, skewPpm = null } = judged.clock;
  if (offsetNs === undefined) return false;
  Object.assign(there.clock, judged.clock);
  Object.assign(back.clock, {
    offsetNs: 0 - offsetNs,
    offsetBoundNs,
    skewPpm: skewPpm === null ? null : 0 - skewPpm,
  });
  return true;
}

function judgeAlone(record: ResultRecord): void {
  const { clock, delayNs } = record;
  if (!clock?.synchronized || clock.stepped || clock.leapSecond) return;
  if (!delayNs || delayNs.min >= 0) return;
  const fact =
    record.warnings?.find(({ code }) => code === 'clock-offset')?.message ??
    `A one-way delay is negative, so the receiver's clock is at least ${formatDuration(-delayNs.min)} behind the sender's.`;
  const refuted = refuteClaim(-delayNs.min, clock);
  warn(record, [{ code: 'clock-offset', message: refuted ? `${fact} ${refuted}` : fact }]);
}

/** Adds to the records of a one-way test what its packets tell of the two clocks. */
export function withClocksJudged<Result extends OneWay>(results: Result[]): Result[] {
  const to = results.find(({ direction }) => direction === 'to');
  const from = results.find(({ direction }) => direction === 'from');
  if (to && from && judgePair(to, from)) return results;
  for (const { record } of results) judgeAlone(record);
  return results;
}

import type { ResultRecord, Warning } from '../record/record.js';
import { formatDuration } from '../units/duration.js';
import { isLeapSized, type ClockVerdict } from './history.js';

/**
 * What a record says of the two clocks behind a one-way figure. Swapping the ends changes nothing,
 * so both directions of a test give equal warnings.
 */
export function combineClocks(
  sender: ClockVerdict,
  receiver: ClockVerdict,
): { clock: NonNullable<ResultRecord['clock']>; warnings: Warning[] } {
  const ends = [sender, receiver];
  const clock = {
    synchronized: sender.synchronized && receiver.synchronized,
    errorNs:
      sender.errorNs === null || receiver.errorNs === null
        ? null
        : sender.errorNs + receiver.errorNs,
    stepped: ends.some((end) => end.stepNs !== 0),
    leapSecond: ends.some((end) => end.leapSecond),
  };

  const warnings: Warning[] = [];
  if (!clock.synchronized) {
    const fault = ends.some((end) => end.synchronized)
      ? 'One of the two clocks is not synchronized'
      : 'Neither clock is synchronized';
    warnings.push({
      code: 'clock-unsynchronized',
      message:
        `${fault}, so one-way delays include an unknown offset and may mean nothing. ` +
        'Loss, reordering and delay variation do not depend on it. ' +
        'Run `pathgauge clock` on each host.',
    });
  }
  const stepNs = Math.max(...ends.map(stepBesideLeap));
  if (stepNs > 0) {
    warnings.push({
      code: 'clock-step',
      message:
        `A clock stepped by ${formatDuration(stepNs)} during the test, ` +
        'so delays before and after the step cannot be compared.',
    });
  }
  if (clock.leapSecond) {
    warnings.push({
      code: 'leap-second',
      message: 'A leap second fell within the test, so delays around it may be wrong by a second.',
    });
  }
  return { clock, warnings };
}

function stepBesideLeap({ stepNs, leapSecond }: ClockVerdict): number {
  return leapSecond && isLeapSized(stepNs) ? 0 : stepNs;
}

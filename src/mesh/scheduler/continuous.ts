import type { ResultRecord } from '../../record/record.js';
import { formatDuration } from '../../units/duration.js';
import { between, minutes, seconds } from '../../units/time.js';
import { SKIPS, type Job } from './job.js';
import { phaseOf } from './spread.js';

const FIRST_PAUSE = seconds(1);
const LONGEST_PAUSE = minutes(5);
/** A run that measured and lasted this long starts the back-off afresh. */
const STEADY = minutes(1);

const SMALLEST_HOLE_MS = 1000;

/** A probe counts its reports on the monotonic clock, so a suspend leaves a hole between two. */
function watchForJumps(job: Job): (record: ResultRecord) => void {
  const { time } = job.surroundings;
  const clockGapMs = (): number => time.wallMs() - Number(time.monotonic()) / 1e6;
  let explainedMs = clockGapMs();
  let firstMs = Infinity;
  return ({ start, end }) => {
    const lastMs = Date.parse(start);
    const holeMs = lastMs - firstMs;
    if (holeMs > SMALLEST_HOLE_MS && clockGapMs() - explainedMs > holeMs / 2) {
      const [code, reason] = SKIPS.jump;
      job.recordGap(code, `No report covers this time, because ${reason}.`, {
        firstMs,
        lastMs,
        count: 0,
      });
      explainedMs += holeMs;
    }
    explainedMs = Math.min(explainedMs, clockGapMs());
    firstMs = Date.parse(end);
  };
}

/** Runs a continuous job until it is stopped, and again whenever it ends. */
export async function keepRunning(
  job: Job,
  delayNs: number,
  expect: (startMs: number) => void,
): Promise<void> {
  const { time } = job.surroundings;
  const stopped = (): boolean => job.signal.aborted;
  const rest = (ns: number): Promise<void> => {
    expect(time.wallMs() + ns / 1e6);
    return time.sleep(ns, job.signal);
  };
  await rest(delayNs);
  for (
    let pauseNs: number = FIRST_PAUSE;
    !stopped();
    pauseNs = Math.min(2 * pauseNs, LONGEST_PAUSE)
  ) {
    const began = time.monotonic();
    const measured = await job.run({}, watchForJumps(job));
    if (stopped()) return;
    if (measured && between(began, time.monotonic()) >= STEADY) pauseNs = FIRST_PAUSE;
    // Paths that ended together do not come back together.
    const ownPauseNs = pauseNs * (1 - phaseOf(job.assignment) / 2);
    const firstMs = time.wallMs();
    await rest(ownPauseNs);
    const message = `The continuous test ended by itself, and was to start again after ${formatDuration(ownPauseNs)}.`;
    job.recordGap('restart', message, { firstMs, lastMs: time.wallMs(), count: 0 });
  }
}

import { between, plus, seconds, type Monotonic } from '../../units/time.js';
import type { Time } from './time.js';
import type { Stretch, Timetable } from './timetable.js';

/** Timers stand still in a suspend and ignore steps, so the wall clock is read this often. */
const LOOK_MS = 20_000;
const MOST_LATE_MS = 60_000;
/** The two clocks differ by less than this over one look, unless one of them jumped. */
const JUMP_MS = 500;

export interface Paced {
  expect(dueMs: number): void;
  /** Must not wait for the run. `gapMs` is the time to the next start. */
  due(dueMs: number, gapMs: number): void;
  missed(stretch: Stretch, cause: 'jump' | 'stall'): void;
}

/**
 * Follows a timetable until the signal aborts. A start may be late by half the time to the next, a
 * minute at most; past that it is missed. After the clock is set back, the timetable goes on by the
 * new time, but a start within half a gap of the last one is that same run, and is not repeated.
 */
export async function pace(
  timetable: Timetable,
  paced: Paced,
  time: Time,
  signal: AbortSignal,
): Promise<void> {
  const stopped = (): boolean => signal.aborted;
  let [wallMs, monotonic] = [time.wallMs(), time.monotonic()];
  let dueMs = timetable.after(wallMs);
  let last: { dueMs: number; restUntil: Monotonic } | undefined;
  while (!stopped()) {
    paced.expect(dueMs);
    await time.sleep(seconds(Math.min(Math.max(1, dueMs - wallMs), LOOK_MS) / 1e3), signal);
    if (stopped()) return;
    const expectedMs = wallMs + between(monotonic, time.monotonic()) / 1e6;
    [wallMs, monotonic] = [time.wallMs(), time.monotonic()];
    const jumpMs = wallMs - expectedMs;
    if (jumpMs < -JUMP_MS) dueMs = Math.min(dueMs, timetable.after(wallMs));
    if (dueMs > wallMs) continue;

    const passed = timetable.stretch(dueMs, wallMs);
    const { lastMs } = passed;
    const nextMs = timetable.after(wallMs);
    const gapMs = nextMs - lastMs;
    const cause = jumpMs > JUMP_MS ? 'jump' : 'stall';
    if (passed.atLeast || wallMs - lastMs > Math.min(gapMs / 2, MOST_LATE_MS)) {
      paced.missed(passed, cause);
    } else {
      if (lastMs > dueMs) paced.missed(timetable.stretch(dueMs, lastMs - 1), cause);
      if (!last || lastMs > last.dueMs || monotonic >= last.restUntil) {
        last = { dueMs: lastMs, restUntil: plus(monotonic, Math.min(gapMs / 2, 1e11) * 1e6) };
        paced.due(lastMs, gapMs);
      }
    }
    dueMs = nextMs;
  }
}

import { GaugeError, type Failure } from '../../errors.js';
import type { PacketTrace } from '../../metrics/trace.js';
import type { ResultRecord } from '../../record/record.js';
import { unrunRecords, type Execute, type Execution } from '../execute.js';
import type { Assignment, Mesh } from '../mesh.js';
import type { Time } from './time.js';
import type { Stretch } from './timetable.js';

/** Runs that are skipped behind a long one share a record, for at most this long. */
const LONGEST_HELD_MS = 15 * 60_000;

export interface Surroundings {
  mesh: Mesh;
  execute: Execute;
  emit(record: ResultRecord, trace?: PacketTrace): void;
  time: Time;
}

interface Manner extends Pick<Execution, 'waitNs' | 'onTraffic' | 'once'> {
  execute?: Execute;
}

export const SKIPS = {
  jump: ['missed', 'this host was suspended, or its clock was set forward'],
  stall: ['missed', 'this process was paused or stalled'],
  down: ['missed', 'the agent was not running'],
  overlap: ['overlap', 'the run before was still going, or still queuing for a host'],
  locked: ['overlap', 'an earlier `pathgauge run` is still running it and holds its lock'],
  leader: ['leader', 'the task that it runs with or after was skipped, or sent nothing'],
  turn: ['turn', "this host's turn in the ring was skipped"],
  lease: ['lease', "too little of the ring's lease was left"],
  stopped: ['interrupted', 'it was stopped before its turn'],
} as const;
/** The codes of runs that were held back, where nothing failed. */
const DEFERRALS = ['overlap', 'leader', 'turn', 'lease'];
export type Skip = keyof typeof SKIPS;

/** One assignment: its runs, one at a time, and the records of those that did not happen. */
export class Job {
  /** The job that this one runs `with` or `after`, and those that so follow this one. */
  leader: Job | undefined;
  followers: Job[] = [];
  state: 'idle' | 'queued' | 'running' = 'idle';
  readonly counts = { runs: 0, failed: 0, missed: 0 };
  lastStartMs: number | undefined;
  lastResult: { status: ResultRecord['status']; error: Failure | undefined } | undefined;
  readonly #stop = new AbortController();
  #held: { stretch: Stretch; why: Skip } | undefined;

  constructor(
    readonly assignment: Assignment,
    readonly surroundings: Surroundings,
  ) {}

  get signal(): AbortSignal {
    return this.#stop.signal;
  }

  stop(): void {
    this.#stop.abort();
    this.#release();
  }

  /** Resolves to whether anything was measured. */
  async run(
    { execute = this.surroundings.execute, ...how }: Manner = {},
    onRecord?: (record: ResultRecord) => void,
  ): Promise<boolean> {
    const { assignment, surroundings, signal } = this;
    this.state = assignment.task.probe.heavy ? 'queued' : 'running';
    this.lastStartMs = surroundings.time.wallMs();
    this.counts.runs++;
    const onTraffic = (): void => {
      this.state = 'running';
      how.onTraffic?.();
    };
    let [measured, failed] = [false, false];
    const take = (record: ResultRecord, trace?: PacketTrace): void => {
      const { status, error } = record;
      if (status === 'ok' || status === 'partial') measured = true;
      else if (!failed) [failed, this.counts.failed] = [true, this.counts.failed + 1];
      this.lastResult = { status, error };
      onRecord?.(record);
      surroundings.emit(record, trace);
    };
    try {
      const execution = { ...how, mesh: surroundings.mesh, signal, onTraffic };
      for await (const outcome of execute(assignment, execution)) {
        take(outcome.record, outcome.trace);
        // The loop keeps its last value alive until the next report.
        outcome.trace = undefined;
      }
    } catch (error) {
      for (const record of unrunRecords(assignment, error, this.lastStartMs)) take(record);
    } finally {
      this.state = 'idle';
      this.#release();
    }
    return measured;
  }

  skip(stretch: Stretch, why: Skip): void {
    this.counts.missed += stretch.count;
    if (this.#held?.why !== why) this.#release();
    const before = this.#held?.stretch;
    const joined = before
      ? { ...stretch, firstMs: before.firstMs, count: before.count + stretch.count }
      : stretch;
    this.#held = { stretch: joined, why };
    const mayGrow = why === 'overlap' && this.state !== 'idle' && !this.signal.aborted;
    if (!mayGrow || Math.abs(joined.lastMs - joined.firstMs) >= LONGEST_HELD_MS) this.#release();
  }

  /** Records a time in which this job should have measured, and did not. */
  recordGap(code: string, message: string, stretch: Stretch): void {
    const { firstMs, lastMs, count, atLeast } = stretch;
    const cause = new GaugeError(code, 'local', message);
    const [startMs, endMs] = [Math.min(firstMs, lastMs), Math.max(firstMs, lastMs)];
    for (const record of unrunRecords(this.assignment, cause, startMs, endMs)) {
      if (DEFERRALS.includes(code)) record.status = 'deferred';
      if (count > 0) record.skipped = { runs: count, ...(atLeast && { atLeast }) };
      this.surroundings.emit(record);
    }
  }

  #release(): void {
    if (!this.#held) return;
    const { stretch, why } = this.#held;
    this.#held = undefined;
    const [code, reason] = SKIPS[why];
    const runs = stretch.count === 1 ? 'A run was' : `${stretch.count} runs were`;
    const message = `${stretch.atLeast ? 'More than ' : ''}${runs} skipped, because ${reason}.`;
    this.recordGap(code, message, stretch);
  }
}

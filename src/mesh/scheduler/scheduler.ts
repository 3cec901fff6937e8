import type { Failure } from '../../errors.js';
import type { ResultRecord } from '../../record/record.js';
import { formatDuration } from '../../units/duration.js';
import { minutes } from '../../units/time.js';
import type { Assignment, Mesh, When } from '../mesh.js';
import { keepRunning } from './continuous.js';
import { markOf, recordDowntime, type Downtime } from './downtime.js';
import { linkJobs, LONGEST_WAIT, rootOf, runGroup, skipGroup } from './group.js';
import { Job, type Surroundings } from './job.js';
import { pace, type Paced } from './pace.js';
import { phaseOf, staggerNs } from './spread.js';
import { systemTime, type Time } from './time.js';
import { Calendar, periodic, type Timetable } from './timetable.js';

export interface SchedulerOptions extends Pick<Surroundings, 'execute' | 'emit'> {
  time?: Time | undefined;
}

/** One task on one path. Times are ISO 8601, and counts begin when it was first applied. */
export type TaskStatus = Readonly<{
  key: string;
  task: string;
  test: string;
  to: string | null;
  schedule: string;
  state: 'waiting' | 'queued' | 'running' | 'backing-off' | 'waiting-for-ring';
  next: string | null;
  last: string | null;
  lastStatus: ResultRecord['status'] | null;
  lastError: Failure | null;
  /** Runs that began, those of them with a failed or deferred record, and those that did not. */
  runs: number;
  failed: number;
  missed: number;
}>;

interface Entry {
  job: Job;
  /** What starts the job; nothing if its leader does. */
  drive?: { when: When; stop: AbortController; nextMs?: number; timetable?: Timetable } | undefined;
}

function describe(when: When): string {
  if (when.kind === 'every') return `every ${formatDuration(when.interval)}`;
  if (when.kind === 'cron') return `cron ${when.expression} (${when.timezone})`;
  if (when.kind === 'ring') return `ring ${when.ring}`;
  if (when.kind === 'demand') return 'on demand';
  return when.kind === 'continuous' ? when.kind : `${when.kind} ${when.task}`;
}

const isoOf = (ms = Infinity): string | null =>
  Number.isFinite(ms) ? new Date(ms).toISOString() : null;

/** Starts a host's assignments when they are due. Each path has its own loop and waits for no other. */
export class Scheduler {
  readonly #options: SchedulerOptions;
  readonly #time: Time;
  readonly #work = new Set<Promise<void>>();
  readonly #calendars = new WeakMap<When, Calendar>();
  #entries = new Map<string, Entry>();
  #surroundings: Surroundings | undefined;
  #stopped = false;

  constructor(options: SchedulerOptions) {
    this.#options = options;
    this.#time = options.time ?? systemTime;
  }

  /** Stops what is gone and starts what is new. An assignment with the same key is not disturbed. */
  apply(mesh: Mesh, assignments: readonly Assignment[]): void {
    if (this.#stopped) return;
    const surroundings = (this.#surroundings ??= { ...this.#options, time: this.#time, mesh });
    surroundings.mesh = mesh;
    const before = this.#entries;
    this.#entries = new Map(
      assignments.map((each) => [
        each.key,
        before.get(each.key) ?? { job: new Job(each, surroundings) },
      ]),
    );
    for (const [key, entry] of before) if (!this.#entries.has(key)) end(entry);
    const entries = [...this.#entries.values()];
    linkJobs(entries.map(({ job }) => job));

    const added = assignments.filter(
      ({ key, task }) => task.when.kind === 'continuous' && !before.has(key),
    );
    for (const entry of entries) {
      // Where its leader does not run on this host, a follower keeps the leader's timetable itself.
      const when = entry.job.leader ? undefined : rootOf(mesh, entry.job.assignment.task);
      if (JSON.stringify(when) === JSON.stringify(entry.drive?.when)) continue;
      entry.drive?.stop.abort();
      entry.drive = when && { when, stop: new AbortController() };
      this.#drive(entry, added.length);
    }
  }

  /** The jobs that wait for this host's turn in the ring. Their followers come with them. */
  jobsOf(ring: string): Job[] {
    return [...this.#entries.values()]
      .filter(({ drive }) => drive?.when.kind === 'ring' && drive.when.ring === ring)
      .map(({ job }) => job);
  }

  jobOf(task: string, to: string | undefined): Job | undefined {
    return [...this.#entries.values()].find(
      ({ job: { assignment } }) => assignment.task.name === task && assignment.to?.name === to,
    )?.job;
  }

  /** Runs a job and its followers once, outside any timetable. */
  runNow(job: Job): void {
    this.#track(runGroup(job, { dueMs: this.#time.wallMs(), waitNs: LONGEST_WAIT }));
  }

  /** What a later `Downtime` knows the present jobs by. */
  marks(): string[] {
    return [...this.#entries.values()].map(({ job }) => markOf(job));
  }

  /** Records what was missed before the first `apply`, which it must follow at once. */
  recordDowntime(downtime: Downtime): void {
    const nowMs = this.#time.wallMs();
    for (const { job, drive } of this.#entries.values()) {
      if (drive?.when.kind === 'continuous') recordDowntime(job, undefined, downtime, nowMs);
      if (!drive?.timetable) continue;
      // A start that has come due since `apply` is still going to run.
      const untilMs = Math.min(nowMs, (drive.nextMs ?? Infinity) - 1);
      recordDowntime(job, drive.timetable, downtime, untilMs);
    }
  }

  status(): TaskStatus[] {
    return [...this.#entries.values()].map(({ job }) => {
      const { key, task, to } = job.assignment;
      let head = job;
      while (head.leader) head = head.leader;
      const drive = this.#entries.get(head.assignment.key)?.drive;
      const continuous = drive?.when.kind === 'continuous';
      let state: TaskStatus['state'] = 'waiting';
      if (job.state !== 'idle') state = job.state;
      else if (drive?.when.kind === 'ring') state = 'waiting-for-ring';
      else if (continuous && job.counts.runs > 0) state = 'backing-off';
      return {
        key,
        task: task.name,
        test: task.probe.name,
        to: to?.name ?? null,
        schedule: describe(task.when),
        state,
        next: continuous && job.state !== 'idle' ? null : isoOf(drive?.nextMs),
        last: isoOf(job.lastStartMs),
        lastStatus: job.lastResult?.status ?? null,
        lastError: job.lastResult?.error ?? null,
        ...job.counts,
      };
    });
  }

  /** Ends all runs, and resolves when their last records have been emitted. */
  async stop(): Promise<void> {
    this.#stopped = true;
    for (const entry of this.#entries.values()) end(entry);
    this.#entries.clear();
    await Promise.all(this.#work);
  }

  #track(work: Promise<void>): void {
    this.#work.add(work);
    void work.finally(() => this.#work.delete(work));
  }

  #drive({ job, drive }: Entry, startingTogether: number): void {
    if (!drive) return;
    const { when } = drive;
    const expect = (ms: number): void => {
      drive.nextMs = ms;
    };
    if (when.kind === 'continuous') {
      const delayNs = staggerNs(job.assignment, startingTogether, minutes(1));
      this.#track(keepRunning(job, delayNs, expect));
    }
    if (when.kind !== 'every' && when.kind !== 'cron') return;
    const phase = phaseOf(job.assignment);
    const timetable =
      when.kind === 'every'
        ? periodic(when.interval, phase)
        : this.#calendar(when).timetable(phase);
    drive.timetable = timetable;
    const paced: Paced = {
      expect,
      due: (dueMs, gapMs) => {
        this.#track(runGroup(job, { dueMs, waitNs: Math.min((gapMs * 1e6) / 2, LONGEST_WAIT) }));
      },
      missed: (stretch, cause) => {
        skipGroup(job, stretch, cause);
      },
    };
    this.#track(pace(timetable, paced, this.#time, drive.stop.signal));
  }

  #calendar(when: Extract<When, { kind: 'cron' }>): Calendar {
    const calendar = this.#calendars.get(when) ?? new Calendar(when.expression, when.timezone);
    this.#calendars.set(when, calendar);
    return calendar;
  }
}

function end({ job, drive }: Entry): void {
  drive?.stop.abort();
  job.stop();
}

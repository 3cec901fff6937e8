import { GaugeError } from '../errors.js';
import {
  directionsOf,
  unrunRecords,
  type Execute,
  type Execution,
  type Outcome,
} from '../mesh/execute.js';
import { lengthOf } from '../mesh/length.js';
import type { Assignment } from '../mesh/mesh.js';
import { runGroup, skipGroup } from '../mesh/scheduler/group.js';
import { SKIPS, type Job, type Skip } from '../mesh/scheduler/job.js';
import { formatDuration } from '../units/duration.js';
import { onAbort, sleep, sleepUntil } from '../units/sleep.js';
import {
  between,
  milliseconds,
  monotonicNow,
  plus,
  seconds,
  type Monotonic,
} from '../units/time.js';
import { leaseNeededNs, plannedNsOf } from './settings.js';
import type { TurnLease } from './turn-lease.js';

/** A member that has come back answers the claim that began the turn. */
const LAST_CALL = milliseconds(300);
const PATIENCE = { least: seconds(2), most: seconds(5) };

export interface TurnSetting {
  /** The ring's jobs that follow no other. A reload may change them during a turn. */
  jobs(): Job[];
  execute: Execute;
  /** Whether the member was out of reach, and has not been heard since. */
  isSilent(member: string): boolean;
  /** Why a silent member refuses this host, if it does. */
  refusalOf(member: string): string | undefined;
  /** How long a heavy test queues for the two hosts, unless its task says. */
  waitNs: number;
  timeoutNs: number;
}

/** A little more than a test needs, so that a slow start spoils nothing, and a hang ends soon. */
function allowanceOf({ task }: Assignment): number {
  return lengthOf(task).guessed ? Infinity : 1.2 * leaseNeededNs(task) + seconds(1);
}

function deferred(assignment: Assignment): Outcome[] {
  const [code, reason] = SKIPS.lease;
  const cause = new GaugeError(code, 'local', `A run was skipped, because ${reason}.`);
  return unrunRecords(assignment, cause, Date.now()).map((record) => ({
    record: { ...record, status: 'deferred', skipped: { runs: 1 } },
  }));
}

/** So that no turn waits for a module. One that cannot be loaded fails its test, and says so then. */
export function preload(jobs: readonly Job[]): void {
  for (const { assignment, followers } of jobs) {
    const { probe } = assignment.task;
    void Promise.allSettled([probe.load(), probe.heavy && import('../lease/both-hosts.js')]);
    preload(followers);
  }
}

export function skipJobs(jobs: readonly Job[], why: Skip): void {
  const nowMs = Date.now();
  for (const job of jobs) skipGroup(job, { firstMs: nowMs, lastMs: nowMs, count: 1 }, why);
}

/** This host's tests in one of its turns. */
export class Turn {
  /** Tests that were started. */
  tests = 0;
  readonly #began = monotonicNow();
  /** Settles when the heavy tests so far are over, at both ends. */
  #quiet: Promise<void> = Promise.resolve();

  constructor(
    private readonly lease: TurnLease,
    private readonly setting: TurnSetting,
  ) {}

  /** Resolves once none of the tests' traffic can flow any more. */
  async run(): Promise<void> {
    const { lease, setting } = this;
    const done = new Set<string>();
    const pathOf = ({ assignment: { task, to } }: Job) => JSON.stringify([task.name, to?.name]);
    const how = { dueMs: Date.now(), waitNs: setting.waitNs, once: true };
    for (;;) {
      const left = setting.jobs().filter((job) => !done.has(pathOf(job)));
      const job = left.find(({ assignment }) => !this.#isSilent(assignment)) ?? left[0];
      if (!job) break;
      done.add(pathOf(job));
      await this.#quiet;
      if (await lease.covers(leaseNeededNs(job.assignment.task), setting.timeoutNs)) {
        await runGroup(job, { ...how, execute: this.#execute.bind(this) });
      } else skipJobs([job], 'lease');
    }
    await this.#quiet;
  }

  #isSilent({ to }: Assignment): boolean {
    return to !== undefined && this.setting.isSilent(to.name);
  }

  async *#execute(assignment: Assignment, execution: Execution): AsyncGenerator<Outcome, void> {
    const { task, to } = assignment;
    if (this.#isSilent(assignment)) await sleepUntil(plus(this.#began, LAST_CALL));
    if (to && this.#isSilent(assignment)) {
      const refusal = this.setting.refusalOf(to.name);
      const message =
        refusal === undefined
          ? `${to.name} does not answer the ring, so the test was not tried.`
          : `${to.name} refuses the ring's messages, so the test was not tried. ${refusal}`;
      const cause = new GaugeError('unreachable', 'network', message);
      for (const record of unrunRecords(assignment, cause, Date.now())) yield { record };
      return;
    }
    const before = this.#quiet;
    let over: (silence: Promise<void> | undefined) => void = () => undefined;
    if (task.probe.heavy) this.#quiet = new Promise((resolve) => (over = resolve));
    let farEndUntil: Monotonic | undefined;
    try {
      if (task.probe.heavy) await before;
      if (await this.lease.covers(leaseNeededNs(task), this.setting.timeoutNs)) {
        this.tests++;
        farEndUntil = yield* this.#measure(assignment, execution);
      } else yield* deferred(assignment);
    } finally {
      over(farEndUntil === undefined ? undefined : sleepUntil(farEndUntil, this.lease.abandoned));
    }
  }

  /** Returns until when the far end may go on sending, if it was not seen to stop. */
  async *#measure(
    assignment: Assignment,
    execution: Execution,
  ): AsyncGenerator<Outcome, Monotonic | undefined> {
    const { lease, setting } = this;
    const { task } = assignment;
    const allowanceNs = allowanceOf(assignment);
    const farEndSends = directionsOf(assignment).includes('from');
    let granted: Monotonic | undefined;
    const deadline = (): Monotonic => {
      const now = monotonicNow();
      const leftNs = Math.min(between(now, lease.until), allowanceNs);
      return (granted = plus(now, leftNs));
    };
    const patienceNs = Math.min(Math.max(setting.timeoutNs / 2, PATIENCE.least), PATIENCE.most);
    const inputs = {
      ...(task.probe.options.controlTimeout && { controlTimeout: formatDuration(patienceNs) }),
      ...task.inputs,
    };
    // A heavy test is bounded by its wait, its patience and its deadline; a light one by this.
    const stop = new AbortController();
    if (!task.probe.heavy) {
      void sleep(plannedNsOf(task) + allowanceNs + patienceNs, stop.signal).then(() => {
        stop.abort();
      });
    }
    const unlisten = [execution.signal, lease.signal].map((each) =>
      onAbort(each, () => {
        stop.abort();
      }),
    );
    let whole = true;
    try {
      const own = { ...assignment, task: { ...task, inputs } };
      const how = { ...execution, deadline, signal: stop.signal };
      for await (const outcome of setting.execute(own, how)) {
        const { status } = outcome.record;
        if (status === 'failed' || status === 'partial') whole = false;
        yield outcome;
      }
    } finally {
      for (const each of unlisten) each();
      stop.abort();
    }
    return farEndSends && !whole ? granted : undefined;
  }
}

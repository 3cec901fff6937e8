import type { FollowUpAnswer, FollowUpOrder } from '../../../archive/delivery/protocol.js';
import { quote } from '../../../errors.js';
import type { Logger } from '../../../log/log.js';
import type { Scheduler } from '../../../mesh/scheduler/scheduler.js';
import { formatDuration } from '../../../units/duration.js';
import { between, minutes, monotonicNow, seconds, type Monotonic } from '../../../units/time.js';
import { rejection, setback, type FollowUp } from '../action.js';
import { whyNoFollowUp } from './eligible.js';

/** Between two follow-ups of one task on one path. */
const REST = seconds(10);
const MOST_A_MINUTE = 20;
const MOST_AN_HOUR = 200;
const MOST_REMEMBERED = 1000;

interface Run {
  id: string;
  job: string;
  at: Monotonic;
}

/** The agent's side. An order can only pick one of the jobs that its own mesh file gives it. */
export class FollowUpRunner {
  readonly #runs: Run[] = [];

  constructor(
    private readonly self: string,
    private readonly scheduler: Pick<Scheduler, 'jobOf' | 'runNow'>,
    private readonly log: Logger,
    private readonly now = monotonicNow,
  ) {}

  /** For an agent that raises its own alarms, in a mesh without a collector. */
  readonly ask: FollowUp = ({ from, ...order }) => {
    if (from !== this.self) {
      return Promise.reject(rejection(`Only a collector can ask ${from} for a follow-up.`));
    }
    const { verdict, reason = '' } = this.take(order);
    if (verdict === 'started') return Promise.resolve();
    return Promise.reject((verdict === 'later' ? setback : rejection)(reason));
  };

  take({ id, task, to }: FollowUpOrder): FollowUpAnswer {
    if (this.#runs.some((run) => run.id === id)) return { id, verdict: 'started' };
    const job = this.scheduler.jobOf(task, to);
    if (!job) {
      const path = to === undefined ? '' : ` to ${quote(to)}`;
      const reason = `Its mesh file gives it no task ${quote(task)}${path}.`;
      return { id, verdict: 'refused', reason };
    }
    const unfit = whyNoFollowUp(job.assignment.task);
    if (unfit !== undefined) return { id, verdict: 'refused', reason: unfit };
    const key = JSON.stringify([task, to]);
    const wait = job.state === 'idle' ? this.#whyWait(key) : 'The task is running already.';
    if (wait !== undefined) return { id, verdict: 'later', reason: wait };
    if (this.#runs.push({ id, job: key, at: this.now() }) > MOST_REMEMBERED) this.#runs.shift();
    this.log.info({ task, to }, 'An alarm has asked for a follow-up test.');
    this.scheduler.runNow(job);
    return { id, verdict: 'started' };
  }

  #whyWait(key: string): string | undefined {
    const now = this.now();
    const within = (ns: number): Run[] => this.#runs.filter(({ at }) => between(at, now) < ns);
    if (within(REST).some(({ job }) => job === key)) {
      return `The last follow-up on this path began less than ${formatDuration(REST)} ago.`;
    }
    const spent =
      within(minutes(1)).length >= MOST_A_MINUTE || within(minutes(60)).length >= MOST_AN_HOUR;
    return spent
      ? `An agent runs at most ${MOST_A_MINUTE} follow-ups a minute and ${MOST_AN_HOUR} an hour.`
      : undefined;
  }
}

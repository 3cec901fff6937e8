import { minutes } from '../../units/time.js';
import type { Execute } from '../execute.js';
import type { Mesh, Task, When } from '../mesh.js';
import type { Job, Skip } from './job.js';
import type { Stretch } from './timetable.js';

/** The longest that a heavy test queues, unless its task says. */
export const LONGEST_WAIT = minutes(10);

export interface Turn {
  dueMs: number;
  /** How long a heavy test may queue, unless its task says. */
  waitNs: number;
  /** A continuous task gives one report. */
  once?: boolean;
  /** In place of the jobs' own: a ring's turn stands between them and their tests. */
  execute?: Execute;
}

const peerOf = ({ assignment: { from, to } }: Job): string => JSON.stringify([from.name, to?.name]);
const isHeavy = (job: Job): boolean => job.assignment.task.probe.heavy === true;
const kindOf = (job: Job): string => job.assignment.task.when.kind;

/** The schedule at the head of a chain of `after` and `with`. A loaded mesh has no circles. */
export function rootOf(mesh: Mesh, { when }: Task): When {
  const leader = 'task' in when ? mesh.tasks.get(when.task) : undefined;
  return leader ? rootOf(mesh, leader) : when;
}

/** A follower follows its leader's run on the same path or, failing that, on the leader's first. */
export function linkJobs(jobs: readonly Job[]): void {
  const leaders = new Map<string, Job>();
  for (const job of jobs) {
    const { name } = job.assignment.task;
    job.followers = [];
    leaders.set(`${peerOf(job)}${name}`, job);
    if (!leaders.has(`:${name}`)) leaders.set(`:${name}`, job);
  }
  for (const job of jobs) {
    const { when } = job.assignment.task;
    job.leader =
      when.kind === 'after' || when.kind === 'with'
        ? (leaders.get(`${peerOf(job)}${when.task}`) ?? leaders.get(`:${when.task}`))
        : undefined;
    job.leader?.followers.push(job);
  }
}

/** Those that follow a skipped run are skipped with it. */
export function skipGroup(job: Job, stretch: Stretch, why: Skip): void {
  job.skip(stretch, why);
  for (const follower of job.followers) {
    skipGroup(follower, stretch, why === 'overlap' ? 'leader' : why);
  }
}

function companionsOf(job: Job): Job[] {
  return [job, ...job.followers.filter((each) => kindOf(each) === 'with').flatMap(companionsOf)];
}

/** A job waits only for its own leaders and its own path, so that a dead peer holds up no other. */
function concerns(job: Job, other: Job): boolean {
  if (peerOf(job) === peerOf(other)) return true;
  for (let above = job.leader; above; above = above.leader) if (above === other) return true;
  return false;
}

/**
 * Runs a job and those `with` it side by side, and then those `after` any of them, one at a time
 * on each path, whatever the outcome. Light members wait until a heavy one has left the queue and
 * sends: delay "under load" that was measured before the load would be a wrong figure.
 */
export async function runGroup(first: Job, { dueMs, ...how }: Turn): Promise<void> {
  const thisRun = { firstMs: dueMs, lastMs: dueMs, count: 1 };
  const obstacle = (job: Job): Skip | undefined => {
    if (job.signal.aborted) return 'stopped';
    return job.state === 'idle' ? undefined : 'overlap';
  };
  const blocked = obstacle(first);
  if (blocked) {
    skipGroup(first, thisRun, blocked);
    return;
  }

  const members = companionsOf(first);
  const later = members.flatMap((job) => job.followers.filter((each) => kindOf(each) === 'after'));
  const loads = new Map<Job, Promise<boolean>>();
  const runs = new Map<Job, Promise<unknown>>();
  for (const job of members.filter(isHeavy)) {
    const why = obstacle(job);
    const load = new Promise<boolean>((resolve) => {
      const onTraffic = (): void => {
        resolve(true);
      };
      if (why) job.skip(thisRun, why);
      // A load that is already over is of no use to its companions.
      const ended = why ? Promise.resolve() : job.run({ ...how, onTraffic });
      runs.set(
        job,
        ended.then(() => {
          resolve(false);
        }),
      );
    });
    loads.set(job, load);
  }
  const runLight = async (job: Job): Promise<void> => {
    let why = obstacle(job);
    const awaited = [...loads].filter(([heavy]) => concerns(job, heavy)).map(([, load]) => load);
    if (!why && awaited.length > 0) {
      job.state = 'queued';
      const loaded = await Promise.race(awaited);
      job.state = 'idle';
      why = obstacle(job) ?? (loaded || job === first ? undefined : 'leader');
    }
    if (why) job.skip(thisRun, why);
    else await job.run(how);
  };
  for (const job of members) if (!isHeavy(job)) runs.set(job, runLight(job));

  const lines = new Map<string, Promise<void>>();
  for (const job of later) {
    const before = [...runs].filter(([member]) => concerns(job, member)).map(([, run]) => run);
    const ready = Promise.all([...before, lines.get(peerOf(job))]);
    lines.set(
      peerOf(job),
      ready.then(() => runGroup(job, { dueMs, ...how })),
    );
  }
  await Promise.all([...runs.values(), ...lines.values()]);
}

import { quote, usageError } from '../../errors.js';
import { onAbort } from '../../units/sleep.js';
import { seconds } from '../../units/time.js';
import { suggestion } from '../file/nearest.js';
import { assignmentsOf, type Assignment, type Mesh } from '../mesh.js';
import { linkJobs, LONGEST_WAIT, rootOf, runGroup } from './group.js';
import { Job, type Surroundings } from './job.js';
import { staggerNs } from './spread.js';

const SPREAD = seconds(10);

/** The named tasks or, without names, all that have a time. */
export function pickAssignments(mesh: Mesh, host: string, names: readonly string[]): Assignment[] {
  const own = assignmentsOf(mesh, host);
  const picked = names.map((name) => {
    const task =
      mesh.tasks.get(name) ??
      [...mesh.tasks.values()].find((each) => each.name.toLowerCase() === name.toLowerCase());
    if (!task) {
      throw usageError(
        `${mesh.path} has no task ${quote(name)}. ${suggestion(name, mesh.tasks.keys())}`,
      );
    }
    if (rootOf(mesh, task).kind === 'ring') {
      throw usageError(`The task ${quote(name)} runs only in the turns of its ring.`);
    }
    if (!own.some((each) => each.task.name === task.name)) {
      throw usageError(`The task ${quote(name)} has no path from ${quote(host)}.`);
    }
    return task.name;
  });
  return own.filter(({ task }) =>
    picked.length > 0
      ? picked.includes(task.name)
      : ['every', 'cron'].includes(rootOf(mesh, task).kind),
  );
}

/** Runs each assignment once. Those of the `locked` tasks only leave a record. */
export async function runBatch(
  assignments: readonly Assignment[],
  surroundings: Surroundings,
  { locked, signal }: { locked: ReadonlySet<string>; signal: AbortSignal },
): Promise<void> {
  const { time } = surroundings;
  const dueMs = time.wallMs();
  const jobs: Job[] = [];
  for (const assignment of assignments) {
    const job = new Job(assignment, surroundings);
    if (!locked.has(assignment.task.name)) jobs.push(job);
    else job.skip({ firstMs: dueMs, lastMs: dueMs, count: 1 }, 'locked');
  }
  linkJobs(jobs);
  const heads = jobs.filter((job) => !job.leader);
  const unlisten = onAbort(signal, () => {
    for (const job of jobs) job.stop();
  });
  await Promise.all(
    heads.map(async (job) => {
      await time.sleep(staggerNs(job.assignment, heads.length, SPREAD), job.signal);
      await runGroup(job, { dueMs, waitNs: LONGEST_WAIT, once: true });
    }),
  ).finally(unlisten);
}

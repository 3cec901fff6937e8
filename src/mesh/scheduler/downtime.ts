import { createHash } from 'node:crypto';
import { rootOf } from './group.js';
import { SKIPS, type Job } from './job.js';
import type { Timetable } from './timetable.js';

/** Since when no agent has run, and the marks of the jobs that the last one had. */
export interface Downtime {
  sinceMs: number;
  jobs: ReadonlySet<string>;
}

/** Stays the same for as long as a job keeps its task's name, its path and its times. */
export function markOf({ assignment: { task, from, to }, surroundings }: Job): string {
  const facts = [task.name, from.name, to?.name, task.when, rootOf(surroundings.mesh, task)];
  return createHash('sha256').update(JSON.stringify(facts)).digest('base64url').slice(0, 12);
}

/** Records what a job and its followers missed. Without a timetable, it is a continuous one. */
export function recordDowntime(
  job: Job,
  timetable: Timetable | undefined,
  downtime: Downtime,
  untilMs: number,
): void {
  const { sinceMs, jobs } = downtime;
  if (sinceMs >= untilMs || !jobs.has(markOf(job))) return;
  if (timetable) {
    const firstMs = timetable.after(sinceMs);
    if (firstMs > untilMs) return;
    job.skip(timetable.stretch(firstMs, untilMs), 'down');
  } else {
    const [code, reason] = SKIPS.down;
    const stretch = { firstMs: sinceMs, lastMs: untilMs, count: 0 };
    job.recordGap(code, `No report covers this time, because ${reason}.`, stretch);
  }
  for (const follower of job.followers) recordDowntime(follower, timetable, downtime, untilMs);
}

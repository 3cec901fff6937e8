import { lengthOf } from '../mesh/length.js';
import type { Mesh, Ring, Task } from '../mesh/mesh.js';
import { rootOf } from '../mesh/scheduler/group.js';
import { seconds } from '../units/time.js';
import { DRIFT } from './protocol/timing.js';

const LEASE_MARGIN = seconds(1);
/** For each level of lending: to start the child's round, and to get the loan back. */
const LOAN_MARGIN = seconds(1);

/** The expected length of one run on one path. */
export const plannedNsOf = (task: Task): number => Math.round(lengthOf(task).plannedNs);

/** The lease that must be left when a run starts, so that it is not cut short. */
export function leaseNeededNs(task: Task): number {
  const { trafficNs } = lengthOf(task);
  // A far end takes the drift off the time that it is given, which a long test's margin must cover.
  return Math.round(trafficNs + Math.max(LEASE_MARGIN, 2 * DRIFT * trafficNs));
}

export interface TurnPlan {
  /** With the rounds of the rings that the member lends to. */
  plannedNs: number;
  /** The run that needs the longest lease, in this ring or in one below it. */
  longest: { task: string; leaseNs: number } | undefined;
}

export interface RingPlan {
  /** Those that name the ring, and their followers. */
  tasks: Task[];
  turns: Map<string, TurnPlan>;
  roundNs: number;
  longest: TurnPlan['longest'];
}

/** One task on one path. */
interface Run {
  task: Task;
  to: string | undefined;
  ns: number;
  followers: Run[];
}

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);
const longer = (one: TurnPlan['longest'], other: TurnPlan['longest']): TurnPlan['longest'] =>
  (other?.leaseNs ?? 0) > (one?.leaseNs ?? 0) ? other : one;
const followersOf = ({ followers }: Run, kind: 'with' | 'after'): Run[] =>
  followers.filter(({ task }) => task.when.kind === kind);
const companionsOf = (run: Run): Run[] => [run, ...followersOf(run, 'with').flatMap(companionsOf)];
const heavyNs = ({ task, ns }: Run): number => (task.probe.heavy ? ns : 0);
const allHeavyNs = (run: Run): number => heavyNs(run) + sum(run.followers.map(allHeavyNs));

/**
 * As `runGroup` runs it: companions side by side, then a line of later runs on each path. Heavy
 * runs never overlap, since each takes the host's lease.
 */
function groupNs(first: Run): number {
  const companions = companionsOf(first);
  const together = companions.reduce(
    (most, { ns }) => Math.max(most, ns),
    sum(companions.map(heavyNs)),
  );
  const later = companions.flatMap((run) => followersOf(run, 'after'));
  const lines = new Map<string | undefined, number>();
  for (const run of later) lines.set(run.to, (lines.get(run.to) ?? 0) + groupNs(run));
  return together + Math.max(sum(later.map(allHeavyNs)), ...lines.values());
}

/** A host runs its groups one after another. Followers find their leaders as in `linkJobs`. */
function turnNs(runs: Run[]): number {
  const byTask = new Map<string, Map<string | undefined, Run>>();
  for (const run of runs) {
    const byPeer = byTask.get(run.task.name) ?? new Map<string | undefined, Run>();
    byTask.set(run.task.name, byPeer.set(run.to, run));
  }
  for (const run of runs) {
    const leaders = 'task' in run.task.when ? byTask.get(run.task.when.task) : undefined;
    (leaders?.get(run.to) ?? leaders?.values().next().value)?.followers.push(run);
  }
  return sum(runs.filter(({ task }) => task.when.kind === 'ring').map(groupNs));
}

/** What a round of the ring is expected to take. A loaded mesh has no circle of parents. */
export function planOf(mesh: Mesh, ring: Ring): RingPlan {
  const tasks = [...mesh.tasks.values()].filter((task) => {
    const root = rootOf(mesh, task);
    return root.kind === 'ring' && root.ring === ring.name;
  });
  const work = new Map<string, { runs: Run[]; lentNs: number; longest?: TurnPlan['longest'] }>(
    ring.members.map((member) => [member, { runs: [], lentNs: 0 }]),
  );
  for (const task of tasks) {
    const [ns, need] = [plannedNsOf(task), { task: task.name, leaseNs: leaseNeededNs(task) }];
    for (const { from, to } of task.paths) {
      const own = work.get(from);
      if (!own) continue;
      own.runs.push({ task, to, ns, followers: [] });
      own.longest = longer(own.longest, need);
    }
  }
  for (const child of mesh.rings.values()) {
    const own = child.parent === ring.name ? work.get(child.lender ?? '') : undefined;
    if (!own) continue;
    const { roundNs, longest = { task: '', leaseNs: 0 } } = planOf(mesh, child);
    own.lentNs += roundNs + LOAN_MARGIN;
    own.longest = longer(own.longest, { ...longest, leaseNs: longest.leaseNs + LOAN_MARGIN });
  }
  const turns = new Map(
    [...work].map(([member, { runs, lentNs, longest }]) => [
      member,
      { plannedNs: turnNs(runs) + lentNs, longest },
    ]),
  );
  return {
    tasks,
    turns,
    roundNs: sum([...turns.values()].map(({ plannedNs }) => plannedNs)),
    longest: [...turns.values()].map(({ longest }) => longest).reduce(longer, undefined),
  };
}

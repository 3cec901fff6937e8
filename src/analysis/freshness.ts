import { Cron } from 'croner';
import type { Point } from '../archive/point.js';
import type { Mesh } from '../mesh/mesh.js';
import type { ResultRecord } from '../record/record.js';

/** For waiting out late packets, and for delivery. */
const GRACE_MS = 60_000;
/** Stands for a period that nothing tells. */
const USUAL_PERIOD_MS = 5 * 60_000;

const cronPeriods = new WeakMap<object, number>();

/** The longest of the next pauses, as a schedule may rest at night. */
function cronPeriodMs(when: { expression: string; timezone: string }): number {
  let periodMs = cronPeriods.get(when);
  if (periodMs === undefined) {
    const runs = new Cron(when.expression, { timezone: when.timezone }).nextRuns(32);
    const pauses = runs.map((run, at) => run.getTime() - (runs[at - 1] ?? run).getTime());
    cronPeriods.set(when, (periodMs = Math.max(0, ...pauses)));
  }
  return periodMs;
}

function plannedPeriodMs(mesh: Mesh, task: string): number | undefined {
  const when = mesh.tasks.get(task)?.when;
  if (!when || when.kind === 'continuous' || when.kind === 'demand') return undefined;
  if (when.kind === 'every') return when.interval / 1e6;
  if (when.kind === 'cron') return cronPeriodMs(when);
  if (when.kind === 'ring') return (mesh.rings.get(when.ring)?.period ?? 0) / 1e6;
  return plannedPeriodMs(mesh, when.task);
}

/** The median pause, which an outage does not lengthen. */
function observedPeriodMs(points: readonly Point[]): number {
  const pauses = points.slice(1).map(({ startMs }, at) => startMs - (points[at]?.startMs ?? 0));
  return (
    (pauses.length > 1 && pauses.sort((a, b) => a - b)[(pauses.length - 1) >> 1]) || USUAL_PERIOD_MS
  );
}

/** How long the newest record of a series holds: until three more should have come. */
export function maxAgeMsOf(record: ResultRecord, points: readonly Point[], mesh?: Mesh): number {
  const { reportNs } = record.parameters;
  const plannedMs = mesh && record.task !== null ? plannedPeriodMs(mesh, record.task) : undefined;
  const periodMs =
    typeof reportNs === 'number' ? reportNs / 1e6 : (plannedMs ?? observedPeriodMs(points));
  return 3 * periodMs + GRACE_MS;
}

import type { Archive, Series } from '../../../archive/archive.js';
import { cronRuns } from '../../../mesh/file/when.js';
import type { Mesh, Task } from '../../../mesh/mesh.js';
import type { ResultRecord } from '../../../record/record.js';

/** How long a test that is not repeated speaks for: E2EMon's polling period. */
const LONE_TEST_MS = 300_000;
const DELIVERY_MS = 60_000;
const OBSERVED_MS = 3 * 3_600_000;

/** How long after its end the newest record still tells the state. */
export const freshForMs = (cadenceMs: number): number => 2 * cadenceMs + DELIVERY_MS;

const gapsOf = (times: number[]): number[] =>
  times.slice(1).map((time, at) => time - (times[at] ?? time));

function plannedMs(mesh: Mesh, task: Task | undefined): number | undefined {
  if (!task) return undefined;
  const { when, probe, inputs } = task;
  switch (when.kind) {
    case 'continuous':
      return Number(probe.options.report?.kind.parse(inputs.report ?? '1m')) / 1e6;
    case 'every':
      return when.interval / 1e6;
    case 'cron':
      return gapsOf(cronRuns(when.expression, 8)).sort((a, b) => a - b)[0];
    case 'ring': {
      const ring = mesh.rings.get(when.ring);
      return ring && ring.period / 1e6;
    }
    case 'demand':
      return LONE_TEST_MS;
    case 'after':
    case 'with':
      return plannedMs(mesh, mesh.tasks.get(when.task));
  }
}

/** The time from one record of a series to the next, which tells a gap from a pause. */
export class Cadences {
  readonly #planned = new Map<string, number | undefined>();

  constructor(
    private readonly archive: Archive,
    mesh: Mesh | undefined,
  ) {
    for (const [name, task] of mesh?.tasks ?? []) {
      this.#planned.set(name, mesh && plannedMs(mesh, task));
    }
  }

  /** From a continuous test's own record, else from the mesh. */
  stated({ task }: Series, newest: ResultRecord | undefined): number | undefined {
    const reportNs = newest?.parameters.reportNs;
    if (typeof reportNs === 'number' && reportNs > 0) return reportNs / 1e6;
    return task === null ? LONE_TEST_MS : this.#planned.get(task);
  }

  /** The median gap between the records up to the newest. */
  async observed(series: Series, newest: ResultRecord | undefined): Promise<number> {
    if (!newest) return LONE_TEST_MS;
    const lastMs = Date.parse(newest.start);
    const filter = {
      ...series,
      since: new Date(lastMs - OBSERVED_MS),
      until: new Date(lastMs + 1),
    };
    const starts = new Set<number>();
    for await (const { start } of this.archive.records(filter)) starts.add(Date.parse(start));
    const gaps = gapsOf([...starts]).sort((a, b) => a - b);
    return gaps[Math.floor((gaps.length - 1) / 2)] ?? LONE_TEST_MS;
  }
}

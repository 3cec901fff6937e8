import { dataFolder, dataOptions } from '../../archive/data-folder.js';
import { usageError } from '../../errors.js';
import { list, text } from '../../options/kinds.js';
import { printableLine } from '../../outputs/printable.js';
import type { ResultRecord } from '../../record/record.js';
import { exitStatus, type Command } from '../command.js';
import { interruptible } from '../signals.js';
import { tell } from '../terminal.js';

const options = {
  as: { kind: text('NAME'), help: "this host's name in the mesh file" },
  task: {
    kind: list(text('NAME')),
    help: 'run only this task; a continuous one gives one report (default: all that have a time)',
  },
  data: dataOptions.data,
};

function complaintOf({ status, task, source, destination, error }: ResultRecord): string {
  const what = `${task ?? ''}, ${source.name} → ${destination.name}: ${error?.message ?? ''}`;
  return printableLine(`${status === 'failed' ? 'error' : status}: ${what}`);
}

export const runCommand: Command<typeof options> = {
  name: 'run',
  summary: "run this host's scheduled tasks once, and store and deliver the results, for cron",
  arguments: [{ name: 'MESH', help: 'the mesh file' }],
  options,
  async run([path = ''], values) {
    if (values.as === undefined) throw usageError('Say which host this is, with --as NAME.');
    const [
      { loadMesh, hostOf, assignmentsOf },
      { execute },
      batch,
      { lockTasks },
      { systemTime },
      { Recorder },
    ] = await Promise.all([
      import('../../mesh/mesh.js'),
      import('../../mesh/execute.js'),
      import('../../mesh/scheduler/batch.js'),
      import('../../mesh/scheduler/lock.js'),
      import('../../mesh/scheduler/time.js'),
      import('../../archive/delivery/recorder.js'),
    ]);
    const mesh = await loadMesh(path);
    const host = hostOf(mesh, values.as).name;
    const assignments = batch.pickAssignments(mesh, host, values.task ?? []);
    const tasks = assignments.map(({ task }) => task.name);
    if (tasks.length === 0 && assignmentsOf(mesh, host).length > 0) {
      tell(
        `warning: No task of ${host} has \`every\` or \`cron\`. Pick a continuous one with --task.`,
      );
    }
    const data = dataFolder(values.data);

    return interruptible(async ({ signal }) => {
      const statuses = new Set<ResultRecord['status']>();
      const recorder = await Recorder.open({ mesh, host, data, passing: true });
      try {
        const locks = await lockTasks(data, host, tasks);
        const emit: typeof recorder.add = (record, trace) => {
          recorder.add(record, trace);
          statuses.add(record.status);
          if (record.status !== 'ok') tell(complaintOf(record));
        };
        try {
          const surroundings = { mesh, execute, emit, time: systemTime };
          await batch.runBatch(assignments, surroundings, { locked: locks.taken, signal });
        } finally {
          locks.release();
        }
        const { error } = await recorder.flush();
        if (error !== undefined) {
          const { backlog } = recorder.status();
          const kept = ` Undelivered records, kept in ${data} for the next run: ${backlog}.`;
          tell(printableLine(`error: ${error}${backlog > 0 ? kept : ''}`));
        }
        if (
          error !== undefined ||
          signal.aborted ||
          statuses.has('failed') ||
          statuses.has('partial')
        )
          return exitStatus.failed;
        return statuses.has('deferred') ? exitStatus.deferred : exitStatus.ok;
      } finally {
        await recorder.close();
      }
    });
  },
};

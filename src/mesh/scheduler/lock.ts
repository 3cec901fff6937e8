import { createHash } from 'node:crypto';
import { statSync } from 'node:fs';
import { bindName } from '../../lease/socket.js';

export interface TaskLocks {
  /** The tasks that another process has. */
  taken: ReadonlySet<string>;
  release(): void;
}

/**
 * A lock for each task, so that crontab lines for different tasks do not shut each other out. They
 * are abstract sockets, which die with their holder and leave nothing to clean up.
 */
export async function lockTasks(
  folder: string,
  host: string,
  tasks: Iterable<string>,
): Promise<TaskLocks> {
  const { dev, ino } = statSync(folder, { bigint: true });
  const taken = new Set<string>();
  const held: { close(): unknown }[] = [];
  for (const task of new Set(tasks)) {
    const digest = createHash('sha256').update(JSON.stringify([`${dev}:${ino}`, host, task]));
    const lock = await bindName(`pathgauge-run/${digest.digest('hex')}`, (peer) => peer.destroy());
    if (lock) held.push(lock);
    else taken.add(task);
  }
  return {
    taken,
    release() {
      for (const lock of held) lock.close();
    },
  };
}

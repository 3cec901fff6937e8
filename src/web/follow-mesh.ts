import { messageOf } from '../errors.js';
import type { Logger } from '../log/log.js';
import { FileWatch } from '../mesh/agent/file-watch.js';
import { loadMesh, type Mesh } from '../mesh/mesh.js';

/** Keeps `mesh` at the file's last valid state. It needs no key. */
export async function followMesh(
  file: string,
  log: Logger,
): Promise<{ mesh: Mesh; close(): void }> {
  const watch = new FileWatch();
  await watch.note(file);
  const followed = { mesh: await loadMesh(file), close: watch.close.bind(watch) };
  async function reload(): Promise<void> {
    try {
      followed.mesh = await loadMesh(file);
      log.info('The mesh file was reloaded.');
    } catch (error) {
      log.error(`The mesh file was refused, and the old one stays. ${messageOf(error)}`);
    }
  }
  watch.start(() => void reload());
  return followed;
}

import { mkdir, mkdtemp, readdir, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { messageOf, quote, usageError } from '../errors.js';

export const MESH_FILE = 'demo-mesh.yaml';

export interface Folder {
  path: string;
  /** Removes it, unless the user named it. */
  leave(): Promise<void>;
}

/** Takes no folder with other things in it, since an archive there would get the demo's records. */
export async function demoFolder(named: string | undefined): Promise<Folder> {
  if (named === undefined) {
    const path = await mkdtemp(join(tmpdir(), 'pathgauge-demo-'));
    return { path, leave: () => rm(path, { recursive: true, force: true }) };
  }
  const path = resolve(named);
  const files = await mkdir(path, { recursive: true })
    .then(() => readdir(path))
    .catch((error: unknown) => {
      throw usageError(`The demo cannot use the folder ${quote(named)}: ${messageOf(error)}`);
    });
  if (files.length > 0 && !files.includes(MESH_FILE)) {
    throw usageError(`The folder ${quote(named)} holds other files. Give the demo a new one.`);
  }
  return { path, leave: () => Promise.resolve() };
}

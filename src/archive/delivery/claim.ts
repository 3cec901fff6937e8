import { randomUUID } from 'node:crypto';
import { link, mkdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { errnoOf, GaugeError, messageOf, usageError } from '../../errors.js';
import { dataFolder } from '../data-folder.js';

/** A link appears whole or not at all, and only for the first of several that try at once. */
async function createOnce(file: string, content: string): Promise<void> {
  const draft = `${file}.${randomUUID()}.draft`;
  try {
    await writeFile(draft, content, { flush: true });
    await link(draft, file);
  } catch (error) {
    if (errnoOf(error) !== 'EEXIST') throw error;
  } finally {
    await rm(draft, { force: true });
  }
}

/**
 * Ties a data folder to the first mesh file that uses it, and throws for any other, which would
 * prune the archive by its own retention and send the outbox to its own collector. `meshPath` is
 * absolute, with its links not followed: swapping a link is a way to reload.
 */
export async function claimFolder(data: string | undefined, meshPath: string): Promise<void> {
  const folder = dataFolder(data);
  const file = join(folder, 'mesh-path');
  let owner: string;
  try {
    owner = await readFile(file, 'utf8').catch(async (error: unknown) => {
      if (errnoOf(error) !== 'ENOENT') throw error;
      await mkdir(folder, { recursive: true, mode: 0o700 });
      await createOnce(file, `${meshPath}\n`);
      return readFile(file, 'utf8');
    });
  } catch (error) {
    const cause = errnoOf(error) ?? messageOf(error);
    const advice = 'Name a folder that this user may write to with --data.';
    throw new GaugeError('data', 'local', `Cannot use ${file} (${cause}). ${advice}`);
  }
  owner = owner.replace(/\n$/, '');
  if (owner === meshPath) return;
  throw usageError(
    `The data folder ${folder} belongs to the mesh file ${owner}. Give ${meshPath} a folder of ` +
      `its own with --data. If the mesh file has only moved, delete ${file}.`,
  );
}

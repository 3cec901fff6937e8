import { access, constants, mkdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { errnoOf, quote, usageError } from '../errors.js';
import { causeOf } from '../owp/file.js';
import { encodeOwp, type SavedSession } from '../owp/session.js';
import type { ResultRecord } from '../record/record.js';

/** Makes the folder of --save, so that a wrong one shows before the test. */
export async function prepareSaving(directory: string | undefined): Promise<void> {
  if (directory === undefined) return;
  try {
    await mkdir(directory, { recursive: true });
    await access(directory, constants.W_OK | constants.X_OK);
  } catch (error) {
    throw usageError(`--save: Cannot write into ${quote(directory)}: ${causeOf(error)}.`);
  }
}

async function writeNew(directory: string, session: SavedSession): Promise<void> {
  const pieces = encodeOwp(session);
  const sid = session.request.sid.toString('hex');
  // The server picks some SIDs, and nothing makes it pick a new one each time.
  for (let copy = 1; ; copy++) {
    const path = join(directory, copy === 1 ? `${sid}.owp` : `${sid}-${copy}.owp`);
    try {
      await writeFile(path, pieces, { flag: 'wx' });
      return;
    } catch (error) {
      if (errnoOf(error) === 'EEXIST') continue;
      await rm(path, { force: true });
      throw error;
    }
  }
}

/** Writes SID.owp. A failure becomes a warning in the record, which must not be lost with it. */
export async function saveSession(
  directory: string,
  record: ResultRecord,
  session: () => SavedSession,
): Promise<void> {
  try {
    await writeNew(directory, session());
  } catch (error) {
    const message = `The session was not saved in ${quote(directory)}: ${causeOf(error)}`;
    (record.warnings ??= []).push({ code: 'not-saved', message: message.replace(/\.?$/, '.') });
  }
}

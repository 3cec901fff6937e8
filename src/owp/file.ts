import { open, writeFile } from 'node:fs/promises';
import { getSystemErrorMap } from 'node:util';
import { errnoOf, GaugeError, messageOf } from '../errors.js';
import { printableLine } from '../outputs/printable.js';
import { checkMagic } from './decode.js';
import { decodeOwp, encodeOwp, type SavedSession } from './session.js';

const MAX_FILE_BYTES = 2 ** 30;

/** The system's words for a failure, without Node's repetition of the call and the path. */
export function causeOf(error: unknown): string {
  const known = [...getSystemErrorMap().values()].find(([name]) => name === errnoOf(error));
  return errnoOf(error) === 'EISDIR' ? 'it is a directory' : (known?.[1] ?? messageOf(error));
}

function checkSize(bytes: number): void {
  if (bytes <= MAX_FILE_BYTES) return;
  throw new GaugeError('limit', 'local', 'The file is larger than the limit of 1 GiB.');
}

/** In pieces, so that a pipe works too, and a foreign file is given up at its first bytes. */
async function readBytes(path: string): Promise<Buffer> {
  const file = await open(path);
  try {
    checkSize((await file.stat()).size);
    const pieces: Buffer[] = [];
    let length = 0;
    for await (const piece of file.createReadStream() as AsyncIterable<Buffer>) {
      if (length === 0) checkMagic(piece);
      checkSize((length += piece.length));
      pieces.push(piece);
    }
    return Buffer.concat(pieces);
  } finally {
    await file.close();
  }
}

/** Every failure is a `GaugeError` that names the file and the cause. */
export async function readOwp(path: string): Promise<SavedSession> {
  const failure = (code: string, message: string, cause: unknown): GaugeError =>
    new GaugeError(code, 'local', `${printableLine(path)}: ${message}`, { cause });
  try {
    return decodeOwp(await readBytes(path));
  } catch (error) {
    if (error instanceof GaugeError) throw failure(error.code, error.message, error);
    throw failure('unreadable', `The file cannot be read: ${causeOf(error)}.`, error);
  }
}

export async function writeOwp(path: string, session: SavedSession): Promise<void> {
  await writeFile(path, encodeOwp(session)).catch((error: unknown) => {
    const message = `Cannot write ${printableLine(path)}: ${causeOf(error)}.`;
    throw new GaugeError('output', 'local', message, { cause: error });
  });
}

import { closeSync, constants, createReadStream, openSync, statSync } from 'node:fs';
import { Socket } from 'node:net';
import { addAbortSignal, pipeline, type Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { errnoOf, GaugeError, messageOf, quote, usageError } from '../../errors.js';

const FILE_CHUNK_BYTES = 2 * 1024 * 1024;
const GUNZIP_CHUNK_BYTES = 256 * 1024;
const CAUSES: Record<string, string> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: 'permission is denied',
};

export const isFifo = (path: string): boolean =>
  path !== '-' && statSync(path, { throwIfNoEntry: false })?.isFIFO() === true;

/** Opened so, a FIFO waits for its writer in the event loop, where a signal can end the wait. */
const openFifo = (path: string): number =>
  openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);

export const isCompressed = (path: string): boolean => path.endsWith('.gz');

/** A failure on either side comes to whoever reads the result. */
export function gunzipped(chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  return pipeline(chunks, createGunzip({ chunkSize: GUNZIP_CHUNK_BYTES }), () => undefined);
}

function open(path: string): Readable {
  if (path === '-' || path === '/dev/stdin') return process.stdin;
  if (isFifo(path)) return new Socket({ fd: openFifo(path), readable: true, writable: false });
  return createReadStream(path, { highWaterMark: FILE_CHUNK_BYTES });
}

export function checkFollowed(paths: readonly string[], isLog = false): void {
  const other = paths.find((path) => (isLog ? path === '-' || isCompressed(path) : !isFifo(path)));
  if (other === undefined) return;
  if (isLog) throw usageError('--follow needs the name of the log that the server writes to.');
  throw usageError(
    `--follow is for FIFOs, and ${other === '-' ? 'standard input' : quote(other)} is none. ` +
      'Make one with mkfifo, or pipe a growing file in with tail -F.',
  );
}

export function unreadable(path: string, error: unknown): GaugeError {
  const cause = CAUSES[errnoOf(error) ?? ''] ?? messageOf(error);
  return new GaugeError('unreadable', 'local', `Cannot read ${quote(path)}: ${cause}.`);
}

/** The bytes up to the end of a file, or until a pipe's writers have left. An abort throws. */
export async function* chunksOf(path: string, signal: AbortSignal): AsyncGenerator<Buffer> {
  try {
    const chunks = addAbortSignal(signal, open(path)) as AsyncIterable<Buffer>;
    yield* isCompressed(path) ? gunzipped(chunks) : chunks;
  } catch (error) {
    throw unreadable(path, error);
  }
}

/** Keeps a FIFO open between two readings, so that a writer who comes just then loses nothing. */
export function holdOpen(path: string): () => void {
  try {
    const descriptor = openFifo(path);
    return () => {
      closeSync(descriptor);
    };
  } catch (error) {
    throw unreadable(path, error);
  }
}

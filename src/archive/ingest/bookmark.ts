import { createHash } from 'node:crypto';
import type { FileHandle } from 'node:fs/promises';
import { gunzipped } from './sources.js';

const CHUNK_BYTES = 256 * 1024;
const HEAD_BYTES = 64;
const TAIL_BYTES = 1024;
const LINE_FEED = 10;

export interface LogFile {
  handle: FileHandle;
  compressed: boolean;
}

/**
 * The end of a line in a log. It goes by the text and not by a name or an inode, so it also holds
 * in a copy or a compressed file, and no longer in a file that was truncated and has grown again.
 */
export interface Bookmark {
  offset: number;
  /** Before the offset. */
  lines: number;
  /** Hashes of the file's first bytes, and of the last ones before the offset. */
  head: string;
  tail: string;
}

/** Whole lines, or without a bookmark the unfinished one at the end. */
export interface Block {
  bytes: Buffer;
  linesBefore: number;
  after?: Bookmark;
}

const hashOf = (bytes: Buffer): string =>
  createHash('sha256').update(bytes).digest('base64').slice(0, 16);

async function* plainFrom(handle: FileHandle, start: number): AsyncGenerator<Buffer> {
  for (let position = start; ;) {
    const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
    const { bytesRead } = await handle.read(chunk, 0, CHUNK_BYTES, position);
    if (bytesRead === 0) return;
    position += bytesRead;
    yield chunk.subarray(0, bytesRead);
  }
}

async function* bytesFrom({ handle, compressed }: LogFile, start: number): AsyncGenerator<Buffer> {
  if (!compressed) {
    yield* plainFrom(handle, start);
    return;
  }
  let skip = start;
  for await (const chunk of gunzipped(plainFrom(handle, 0))) {
    if (chunk.length > skip) yield chunk.subarray(skip);
    skip = Math.max(0, skip - chunk.length);
  }
}

async function slice(file: LogFile, start: number, end: number): Promise<Buffer> {
  let bytes = Buffer.alloc(0);
  for await (const chunk of bytesFrom(file, start)) {
    bytes = Buffer.concat([bytes, chunk.subarray(0, end - start - bytes.length)]);
    if (bytes.length === end - start) break;
  }
  return bytes;
}

const tailOf = (file: LogFile, offset: number): Promise<Buffer> =>
  slice(file, Math.max(0, offset - TAIL_BYTES), offset);

/** Of the bookmarks that hold in this file, the one that is furthest in. */
export async function furthestIn<Mark extends Bookmark>(
  file: LogFile,
  marks: readonly Mark[],
): Promise<Mark | undefined> {
  const head = await slice(file, 0, HEAD_BYTES);
  const fitting = marks.filter((mark) => mark.head === hashOf(head.subarray(0, mark.offset)));
  for (const mark of fitting.sort((a, b) => b.offset - a.offset)) {
    if (mark.offset > 0 && hashOf(await tailOf(file, mark.offset)) === mark.tail) return mark;
  }
  return undefined;
}

function countLines(bytes: Buffer): number {
  let count = 0;
  for (let at = -1; (at = bytes.indexOf(LINE_FEED, at + 1)) >= 0;) count++;
  return count;
}

/** What follows a bookmark. Of a line that is too long, only enough is kept to show that. */
export async function* blocksOf(
  file: LogFile,
  from: Bookmark | undefined,
  maxLineBytes: number,
): AsyncGenerator<Block> {
  let { offset, lines } = from ?? { offset: 0, lines: 0 };
  const head = await slice(file, 0, HEAD_BYTES);
  let recent = await tailOf(file, offset);
  let open = Buffer.alloc(0);
  for await (const chunk of bytesFrom(file, offset)) {
    const whole = chunk.subarray(0, chunk.lastIndexOf(LINE_FEED) + 1);
    if (whole.length > 0) {
      const linesBefore = lines;
      lines += countLines(whole);
      const after = {
        offset: offset + whole.length,
        lines,
        head: hashOf(head.subarray(0, offset + whole.length)),
        tail: hashOf(Buffer.concat([recent, whole]).subarray(-TAIL_BYTES)),
      };
      yield { bytes: Buffer.concat([open, whole]), linesBefore, after };
      open = Buffer.alloc(0);
    }
    open = Buffer.concat([open, chunk.subarray(whole.length)]).subarray(0, maxLineBytes + 1);
    recent = Buffer.concat([recent, chunk]).subarray(-TAIL_BYTES);
    offset += chunk.length;
  }
  if (open.length > 0) yield { bytes: open, linesBefore: lines };
}

import type { Exchange } from '../exchange.js';

export const BLOCK = 16;

export const wholeBlocks = (bytes: number): number => Math.ceil(bytes / BLOCK) * BLOCK;

/** The control stream after set-up: whole blocks, in parts that end with an HMAC (RFC 4656 §3.2). */
export interface Channel {
  read(bytes: number): Exchange<Buffer>;
  /** Reads the HMAC over what was read since the last one. */
  endRead(): Exchange<void>;
  write(blocks: Buffer): Exchange<void>;
  endWrite(): Exchange<void>;
}

/** In open mode, the HMAC blocks are zero when sent and ignored when read. */
export const openChannel: Channel = {
  *read(bytes) {
    return yield { read: bytes };
  },
  *endRead() {
    yield { read: BLOCK };
  },
  *write(blocks) {
    yield { write: blocks };
  },
  *endWrite() {
    yield { write: Buffer.alloc(BLOCK) };
  },
};

export function* readPart(channel: Channel, bytes: number): Exchange<Buffer> {
  const part = yield* channel.read(bytes);
  yield* channel.endRead();
  return part;
}

export function* writePart(channel: Channel, blocks: Buffer): Exchange<void> {
  yield* channel.write(blocks);
  yield* channel.endWrite();
}

/** Fixed-size rows, back to back and padded to a block. */
export interface Rows {
  count: number;
  rowBytes: number;
}

// A multiple of 16, so that only the last chunk needs padding.
const ROWS_AT_ONCE = 2048;

const viewOf = (bytes: Buffer): DataView =>
  new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

/** Reads in chunks, so memory follows the bytes that came and not the count that was claimed. */
export function* readRows(
  channel: Channel,
  { count, rowBytes }: Rows,
  decode: (view: DataView, at: number, row: number) => void,
): Exchange<void> {
  for (let first = 0; first < count; first += ROWS_AT_ONCE) {
    const rows = Math.min(ROWS_AT_ONCE, count - first);
    const view = viewOf(yield* channel.read(wholeBlocks(rows * rowBytes)));
    for (let row = 0; row < rows; row++) decode(view, row * rowBytes, first + row);
  }
}

export function* writeRows(
  channel: Channel,
  { count, rowBytes }: Rows,
  encode: (view: DataView, at: number, row: number) => void,
): Exchange<void> {
  for (let first = 0; first < count; first += ROWS_AT_ONCE) {
    const rows = Math.min(ROWS_AT_ONCE, count - first);
    const chunk = Buffer.alloc(wholeBlocks(rows * rowBytes));
    const view = viewOf(chunk);
    for (let row = 0; row < rows; row++) encode(view, row * rowBytes, first + row);
    yield* channel.write(chunk);
  }
}

import { BLOCK } from '../protocols/owamp/channel.js';
import { encodePreamble } from '../protocols/owamp/request.js';
import { encodeSkips, SKIP_BYTES } from '../protocols/owamp/start-stop.js';
import { bitsOf } from './bits.js';
import {
  MAGIC,
  REQUEST_AT,
  SLOTS_AT,
  START_AT,
  State,
  TIMEOUT_AT,
  TWO_WAY,
  VERSION,
} from './layout.js';
import type { SavedSession } from './session.js';

/** The pieces of a file of version 3. */
export function encodeOwp(session: SavedSession): Iterable<Buffer> {
  const { request, skips, reflected } = session;
  const { start, timeout, rows, rowBytes } = bitsOf(session);
  const skipsAt = REQUEST_AT + SLOTS_AT + (request.slots.length + 1) * BLOCK;
  const head = Buffer.alloc(skipsAt + skips.length * SKIP_BYTES);
  head.set(MAGIC);
  head.writeUInt32BE(reflected ? VERSION + TWO_WAY : VERSION, 4);
  head.writeUInt32BE(session.finished ? State.finished : State.unfinished, 8);
  head.writeUInt32BE(session.nextSequence, 12);
  head.writeUInt32BE(skips.length, 16);
  head.writeUInt32BE(rows.byteLength / rowBytes, 20);
  head.writeBigUInt64BE(BigInt(skipsAt), 24);
  head.writeBigUInt64BE(BigInt(head.length), 32);

  // owstats wants a role for the server, which TWAMP's own request does not give it.
  const serverSends = request.serverSends || !request.serverReceives;
  head.set(encodePreamble({ ...request, serverSends }), REQUEST_AT);
  head.writeBigUInt64BE(start, REQUEST_AT + START_AT);
  head.writeBigUInt64BE(timeout, REQUEST_AT + TIMEOUT_AT);
  request.slots.forEach(({ kind, wait }, index) => {
    const at = REQUEST_AT + SLOTS_AT + index * BLOCK;
    head.writeUInt8(kind === 'fixed' ? 1 : 0, at);
    head.writeBigUInt64BE(wait, at + 8);
  });
  encodeSkips(skips, head, skipsAt);
  return [head, Buffer.from(rows.buffer, rows.byteOffset, rows.byteLength)];
}

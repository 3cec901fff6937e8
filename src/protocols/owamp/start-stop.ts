import { protocolError, type Exchange } from '../exchange.js';
import { BLOCK, readPart, wholeBlocks, writePart, type Channel } from './channel.js';
import { Command } from './codes.js';
import { SID_BYTES } from './request.js';

/** Sequence numbers that were never sent, both ends included. */
export interface SkipRange {
  first: number;
  last: number;
}

/** A sender's account of one session. */
export interface SendAccount {
  sid: Buffer;
  nextSequence: number;
  skips: SkipRange[];
}

export interface Stop {
  accept: number;
  accounts: SendAccount[];
}

/** As `nextSequence`: the sender does not know how far it got. */
export const UNKNOWN_SEQUENCE = 0xffff_ffff;
export const SKIP_BYTES = 8;

/** A block that holds one byte, as Start-Sessions and Start-Ack are (RFC 4656 §3.7). */
export function blockOf(...bytes: number[]): Buffer {
  const block = Buffer.alloc(BLOCK);
  block.set(bytes);
  return block;
}

/** Returns the server's Accept code. */
export function* startSessions(channel: Channel): Exchange<number> {
  yield* writePart(channel, blockOf(Command.startSessions));
  return (yield* readPart(channel, BLOCK)).readUInt8(0);
}

export function encodeSkips(skips: readonly SkipRange[], into: Buffer, at: number): void {
  skips.forEach(({ first, last }, index) => {
    into.writeUInt32BE(first, at + index * SKIP_BYTES);
    into.writeUInt32BE(last, at + index * SKIP_BYTES + 4);
  });
}

export function decodeSkips(bytes: Buffer, count: number, packets: number): SkipRange[] {
  const ranges: SkipRange[] = [];
  for (let index = 0; index < count; index++) {
    const previous = ranges.at(-1);
    const first = bytes.readUInt32BE(index * SKIP_BYTES);
    const last = bytes.readUInt32BE(index * SKIP_BYTES + 4);
    if (first < (previous?.last ?? 0) || last < first || last >= packets) {
      throw protocolError(`The skipped range ${first} to ${last} is out of order or out of range.`);
    }
    if (previous?.last === first) previous.last = last;
    else ranges.push({ first, last });
  }
  return ranges;
}

// Stop-Sessions (§3.8): 0 command, 1 accept, 4 sessions. Then for each session that this side
// sends: 0 SID, 16 next sequence number, 20 skip ranges, 24 the ranges, padded to a block.
const SKIPS_AT = 24;

export function stopHeader(accept: number, sessions: number): Buffer {
  const header = blockOf(Command.stopSessions, accept);
  header.writeUInt32BE(sessions, 4);
  return header;
}

export function* writeStop(channel: Channel, { accept, accounts }: Stop): Exchange<void> {
  yield* channel.write(stopHeader(accept, accounts.length));
  for (const { sid, nextSequence, skips } of accounts) {
    const bytes = Buffer.alloc(wholeBlocks(SKIPS_AT + skips.length * SKIP_BYTES));
    bytes.set(sid);
    bytes.writeUInt32BE(nextSequence, 16);
    bytes.writeUInt32BE(skips.length, 20);
    encodeSkips(skips, bytes, SKIPS_AT);
    yield* channel.write(bytes);
  }
  yield* channel.endWrite();
}

/** Unless it reports a failure, the peer must account for exactly the sessions in `expected`. */
export function* readStop(
  channel: Channel,
  expected: readonly { sid: Buffer; packets: number }[],
): Exchange<Stop> {
  const header = yield* channel.read(BLOCK);
  if (header.readUInt8(0) !== Command.stopSessions) {
    throw protocolError(`Command ${header.readUInt8(0)} came where only Stop-Sessions may.`);
  }
  const accept = header.readUInt8(1);
  const count = header.readUInt32BE(4);
  if (count > expected.length || (accept === 0 && count < expected.length)) {
    throw protocolError(`Stop-Sessions accounts for ${count} sessions of ${expected.length}.`);
  }
  const waiting = new Set(expected);
  const accounts: SendAccount[] = [];
  while (accounts.length < count) {
    const head = yield* channel.read(2 * BLOCK);
    const session = [...waiting].find(({ sid }) => sid.equals(head.subarray(0, SID_BYTES)));
    if (!session) throw protocolError('Stop-Sessions names a session that is not running.');
    waiting.delete(session);
    const nextSequence = head.readUInt32BE(16);
    const ranges = head.readUInt32BE(20);
    const tooFar = nextSequence > session.packets && nextSequence !== UNKNOWN_SEQUENCE;
    if (tooFar || ranges > session.packets) {
      throw protocolError('Stop-Sessions accounts for more packets than the session has.');
    }
    const rest = yield* channel.read(wholeBlocks(SKIPS_AT + ranges * SKIP_BYTES) - head.length);
    const skips = decodeSkips(
      Buffer.concat([head.subarray(SKIPS_AT), rest]),
      ranges,
      session.packets,
    );
    accounts.push({ sid: session.sid, nextSequence, skips });
  }
  yield* channel.endRead();
  return { accept, accounts };
}

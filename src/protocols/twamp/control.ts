import type { Instant } from '../../units/time.js';
import { protocolError, type Exchange } from '../exchange.js';
import { BLOCK, readPart, writePart, type Channel } from '../owamp/channel.js';
import { Accept, Command } from '../owamp/codes.js';
import {
  decodePreamble,
  encodePreamble,
  PREAMBLE_BYTES,
  readAnswer,
  SID_BYTES,
  type SessionAnswer,
  type SessionRequest,
} from '../owamp/request.js';
import { stopHeader } from '../owamp/start-stop.js';

/** The first byte of a command (RFC 5357 §8.4). */
export const TwampCommand = {
  startSessions: Command.startSessions,
  stopSessions: Command.stopSessions,
  requestSession: 5,
} as const;

/**
 * What Request-TW-Session says (§3.5). It has the layout of OWAMP's request without the slots, and
 * its `timeout` is how long the reflector goes on after Stop-Sessions.
 */
export type TwampRequest = Pick<
  SessionRequest,
  'sender' | 'receiver' | 'paddingBytes' | 'start' | 'timeout' | 'typeP'
>;

export interface TwampStop {
  accept: number;
  sessions: number;
}

export function* writeTwampRequest(channel: Channel, request: TwampRequest): Exchange<void> {
  const bytes = encodePreamble({
    ...request,
    serverSends: false,
    serverReceives: false,
    packets: 0,
    slots: [],
    sid: Buffer.alloc(SID_BYTES),
  });
  bytes.writeUInt8(TwampCommand.requestSession);
  yield* writePart(channel, bytes);
}

/** Reads what follows the first block. After the error `unsupported` the stream is still in step. */
export function* readTwampRequest(
  channel: Channel,
  first: Buffer,
  near: Instant,
): Exchange<SessionRequest> {
  const rest = yield* readPart(channel, PREAMBLE_BYTES - BLOCK);
  return decodePreamble(Buffer.concat([first, rest]), near);
}

export function* requestTwampSession(
  channel: Channel,
  request: TwampRequest,
): Exchange<SessionAnswer> {
  yield* writeTwampRequest(channel, request);
  const answer = yield* readAnswer(channel);
  if (answer.accept === Accept.ok && answer.port === 0) {
    throw protocolError('The server accepted the session, but named no port to send to.');
  }
  return answer;
}

/** Stop-Sessions (§3.8) only counts the sessions, and gets no answer. */
export function writeTwampStop(channel: Channel, { accept, sessions }: TwampStop): Exchange<void> {
  return writePart(channel, stopHeader(accept, sessions));
}

/** Reads what follows the first block. */
export function* readTwampStop(channel: Channel, first: Buffer): Exchange<TwampStop> {
  yield* channel.endRead();
  return { accept: first.readUInt8(1), sessions: first.readUInt32BE(4) };
}

import { usageError } from '../../errors.js';

// RFC 8972 §4: flags (U, M, I from the top bit down), type, 2 bytes of length, value.
const HEAD_BYTES = 4;
const UNRECOGNIZED = 0x80;
const MALFORMED = 0x40;
const INTEGRITY = 0x20;
const EXTRA_PADDING = 1;

/** What a sender asks for, the most useful first. */
const QUESTIONS = {
  /** §4.7: the previous reply's sequence number (4), its send stamp (8), that stamp's method. */
  followUp: { type: 7, length: 16 },
  /** §4.4: 6 bits of DSCP for the reply, then the request's DSCP (6) and ECN (2) on arrival. */
  classOfService: { type: 4, length: 4 },
  /** §4.3: clock source and method of the receive stamp, then those of the send stamp. */
  timestampInfo: { type: 3, length: 4 },
} as const;

type Question = keyof typeof QUESTIONS;
const NAMES = Object.keys(QUESTIONS) as Question[];

export const QUESTIONS_BYTES = NAMES.reduce((sum, n) => sum + HEAD_BYTES + QUESTIONS[n].length, 0);

/** How a stamp was taken (RFC 8972 §5.4). */
export const Method = { hardware: 1, software: 2 } as const;

/** Whether so many bytes can be filled with TLVs. */
const fillable = (bytes: number): boolean => bytes === 0 || bytes >= HEAD_BYTES;

export function checkStampPayload(payload: number, baseBytes: number): void {
  if (fillable(payload - baseBytes)) return;
  throw usageError(
    `--payload: this STAMP packet has ${baseBytes} bytes, or at least ${baseBytes + HEAD_BYTES} ` +
      `with padding, not ${payload}.`,
  );
}

/** Fills `room` with the questions that fit, if `ask`, and makes the rest Extra Padding as it is. */
export function writeTlvs(room: Buffer, { ask, dscp }: { ask: boolean; dscp: number }): void {
  let at = 0;
  const writeHead = (type: number, length: number): void => {
    room.set([UNRECOGNIZED, type], at);
    room.writeUInt16BE(length, at + 2);
    at += HEAD_BYTES;
  };
  for (const name of ask ? NAMES : []) {
    const { type, length } = QUESTIONS[name];
    if (!fillable(room.length - at - HEAD_BYTES - length)) continue;
    writeHead(type, length);
    room.fill(0, at, at + length);
    if (name === 'classOfService') room[at] = dscp << 2;
    at += length;
  }
  if (at < room.length) writeHead(EXTRA_PADDING, room.length - at - HEAD_BYTES);
}

/** Where the value of each answered question begins, among the TLVs from `at` to `end`. */
export function findAnswers(
  view: DataView,
  at: number,
  end: number,
): Partial<Record<Question, number>> {
  const found: Partial<Record<Question, number>> = {};
  while (at + HEAD_BYTES <= end) {
    const flags = view.getUint8(at);
    const type = view.getUint8(at + 1);
    const length = view.getUint16(at + 2);
    if (flags & INTEGRITY) return {};
    at += HEAD_BYTES;
    if (flags & MALFORMED || at + length > end) break;
    const name = NAMES.find((each) => QUESTIONS[each].type === type);
    if (name && !(flags & UNRECOGNIZED) && length >= QUESTIONS[name].length) found[name] ??= at;
    at += length;
  }
  return found;
}

import {
  encodeRecord,
  RECORD_BYTES,
  type PacketRecord,
} from '../protocols/owamp/packet-records.js';
import { scheduleOffsets } from '../schedule/offsets.js';
import { durationToFixed, instantToNtp, NtpBase } from '../units/ntp.js';
import type { SavedSession, SessionBits } from './session.js';

/** A schedule in nanoseconds is rounded down, and stamps to the nearest. */
const ROUNDING_NS = 2;

/**
 * owamp writes a packet down as lost when its timeout runs out, between the arrivals of that
 * moment. owstats relies on it: it forgets older packets as it reads, and fails if one comes up.
 */
function* rowsInFileOrder({ request, records, reflected }: SavedSession): Generator<number> {
  const { sequence, receivedNs } = records.columns;
  const numberOf = (row: number): number => sequence[row] ?? 0;
  const lost: number[] = [];
  for (let row = 0; row < records.length; row++) if (Number.isNaN(receivedNs[row])) lost.push(row);
  lost.sort((a, b) => numberOf(b) - numberOf(a));
  const count = lost[0] === undefined ? 0 : numberOf(lost[0]) + 1;
  const dueNs = scheduleOffsets(request.sid, request.slots, count);

  const arrivedNs = (reflected ?? records).columns.receivedNs;
  for (let row = 0; row < records.length; row++) {
    if (Number.isNaN(receivedNs[row])) continue;
    const expiredNs = (arrivedNs[row] ?? NaN) - request.timeout + ROUNDING_NS;
    for (let next = lost.at(-1); next !== undefined; next = lost.at(-1)) {
      if ((dueNs[numberOf(next)] ?? 0) > expiredNs) break;
      yield next;
      lost.pop();
    }
    yield row;
  }
  yield* lost.reverse();
}

/** owstats refuses a file in which an error estimate has a multiplier of zero. */
const legal = (estimate: number): number => (estimate & 0xff ? estimate : estimate | 1);

/** The session as its file has it, or would have it. */
export function bitsOf(session: SavedSession): SessionBits {
  if (session.bits) return session.bits;
  const { request, records, reflected } = session;
  const rowBytes = reflected ? 2 * RECORD_BYTES : RECORD_BYTES;
  const rows = new DataView(new ArrayBuffer(records.length * rowBytes));
  const base = new NtpBase(request.start);
  let at = 0;
  const append = (record: PacketRecord): void => {
    record.sendError = legal(record.sendError);
    record.receiveError = legal(record.receiveError);
    encodeRecord(record, rows, at, base);
    at += RECORD_BYTES;
  };
  for (const row of rowsInFileOrder(session)) {
    append(records.at(row));
    if (reflected) append(reflected.at(row));
  }
  const timeout = durationToFixed(request.timeout);
  return { start: instantToNtp(request.start), timeout, rows, rowBytes };
}

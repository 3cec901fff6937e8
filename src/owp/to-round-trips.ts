import { STAMP_SOURCES } from '../engine/stream.js';
import { Fate, showsOwnNumbers } from '../metrics/two-way-loss.js';
import { claimedClock } from '../probes/delay/to-trace.js';
import type { RoundTripResult } from '../probes/rtt/job.js';
import type { Judged } from '../probes/rtt/judge.js';
import { ReplyLog, type ReplyColumns } from '../probes/rtt/reply-log.js';
import type { Observed } from '../probes/rtt/session.js';
import { toRecord, type Setting } from '../probes/rtt/to-record.js';
import type { PacketRecords } from '../protocols/owamp/packet-records.js';
import { StampReader } from '../protocols/stamp/time.js';
import type { Heading } from '../record/record.js';
import type { SavedSession } from './session.js';

const USER = STAMP_SOURCES.indexOf('user');

function repliesOf(records: PacketRecords, reflected: PacketRecords): ReplyColumns {
  const [out, back] = [records.columns, reflected.columns];
  const answered = (_: number, row: number): boolean =>
    row < records.length && !Number.isNaN(out.receivedNs[row]);
  const senderSequence = out.sequence.filter(answered);
  const unknown = new Uint8Array(senderSequence.length);
  return {
    senderSequence,
    reflectorSequence: back.sequence.filter(answered),
    reflectorReceivedNs: out.receivedNs.filter(answered),
    heldNs: back.sentNs.map((ns, row) => ns - (out.receivedNs[row] ?? NaN)).filter(answered),
    heldSource: unknown.map(() => USER),
    receivedNs: back.receivedNs.filter(answered),
    senderError: out.sendError.filter(answered),
    reflectorError: out.receiveError.filter(answered),
    forwardTtl: out.ttl.filter(answered),
    backwardTtl: back.ttl.filter(answered),
    receivedSource: unknown,
    reflectorSource: unknown,
    forwardTos: new Int16Array(0),
    backwardTos: new Uint8Array(0),
  };
}

/** The file's writer has applied the timeout, so its word on each packet stands. */
function judge({ records, skips }: SavedSession, reflected: PacketRecords, count: number): Judged {
  const sentNs = new Float64Array(count).fill(NaN);
  // A packet without a record may have been sent, and then has used a number of the reflector.
  const fates = new Uint8Array(count).fill(Fate.uncounted);
  for (let row = 0; row < records.length; row++) {
    const record = records.at(row);
    sentNs[record.sequence] = record.sentNs;
    fates[record.sequence] = Number.isNaN(record.receivedNs) ? Fate.lost : Fate.answered;
  }
  for (const { first, last } of skips) {
    sentNs.fill(NaN, first, last + 1);
    fates.fill(Fate.unsent, first, last + 1);
  }
  const replies = repliesOf(records, reflected);
  const rows = replies.senderSequence
    .map((_, row) => row)
    .filter((row) => fates[replies.senderSequence[row] ?? 0] === Fate.answered);
  return {
    replies,
    scheduled: replies,
    rows,
    sentNs,
    fates,
    numbering: replies,
    someLost: fates.includes(Fate.lost),
    ownNumbers: showsOwnNumbers(replies),
  };
}

/** The record of a two-way file, made by the code that makes those of a live test. */
export function roundTripsOf(
  session: SavedSession,
  reflected: PacketRecords,
  {
    heading,
    offsetsNs,
    cutShort,
  }: { heading: Heading; offsetsNs: Float64Array; cutShort: unknown },
): RoundTripResult {
  const judged = judge(session, reflected, offsetsNs.length);
  const { sentNs, fates } = judged;
  const calledNs = sentNs.map((ns, packet) => (fates[packet] === Fate.answered ? ns : NaN));
  const { start } = session.request;
  const shape = { secured: false, payload: undefined, dscp: 0 };
  const observed: Observed = {
    log: { sentNs, calledNs, source: new Uint8Array(sentNs.length).fill(USER) },
    trailers: 0,
    // Empty: it only lends its counts of dropped and forged replies, which a file does not have.
    replies: new ReplyLog(0, shape, new StampReader(start, 0)),
    clock: claimedClock(reflected, 'receiveError'),
    localError: reflected.at(0).receiveError,
    sendFailure: null,
    cutShort,
    endedNs: Infinity,
  };
  // Without a window or a marking, a record needs only this of its job.
  const job = { protocol: 'twamp' } as Setting['job'];
  const setting = {
    job,
    heading,
    start,
    offsetsNs,
    stateful: judged.ownNumbers,
    broken: undefined,
  };
  const result = toRecord(observed, judged, setting);
  if (result.record.packets) result.record.packets.droppedByHost = null;
  return result;
}

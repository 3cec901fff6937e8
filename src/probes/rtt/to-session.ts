import { GaugeError } from '../../errors.js';
import type { PacketTrace } from '../../metrics/trace.js';
import type { SavedSession } from '../../owp/session.js';
import { PacketRecords } from '../../protocols/owamp/packet-records.js';
import { typePOf } from '../../protocols/owamp/request.js';
import type { SkipRange } from '../../protocols/owamp/start-stop.js';
import { layoutOf } from '../../protocols/stamp/layout.js';
import type { RawRoundTrips, RoundTripJob } from './job.js';

const LOST = { receivedNs: NaN, ttl: 255 };
const LOST_SEND_ERROR = 0x0001;

/** The packets before `end` that count neither as answered nor as lost. */
function skipsOf(sentNs: Float64Array, end: number): SkipRange[] {
  const skips: SkipRange[] = [];
  for (let sequence = 0; sequence < end; sequence++) {
    if (!Number.isNaN(sentNs[sequence])) continue;
    const range = skips.at(-1);
    if (range?.last === sequence - 1) range.last = sequence;
    else skips.push({ first: sequence, last: sequence });
  }
  return skips;
}

function rowsOf(raw: RawRoundTrips, { sentNs, arrivals }: PacketTrace, timeoutNs: number) {
  const { replies, localError } = raw;
  const [records, reflected] = [new PacketRecords(sentNs.length), new PacketRecords(sentNs.length)];
  const timely = new Uint8Array(sentNs.length);
  for (const sequence of arrivals.sequence) timely[sequence] = 1;
  const answered = new Uint8Array(sentNs.length);
  replies.senderSequence.forEach((sequence, row) => {
    const leftNs = sentNs[sequence] ?? NaN;
    const backNs = replies.receivedNs[row] ?? NaN;
    if (!timely[sequence] || (answered[sequence] && backNs - leftNs > timeoutNs)) return;
    const thereNs = replies.reflectorReceivedNs[row] ?? NaN;
    const turnedNs = thereNs + (replies.heldNs[row] ?? NaN);
    if (Number.isNaN(turnedNs)) {
      const message = "The reflector left its stamps blank, which owamp's formats would call loss.";
      throw new GaugeError('blank-stamps', 'peer', message);
    }
    const theirError = replies.reflectorError[row] ?? 0;
    answered[sequence] = 1;
    records.push({
      sequence,
      sentNs: leftNs,
      receivedNs: thereNs,
      sendError: replies.senderError[row] ?? localError,
      receiveError: theirError,
      ttl: replies.forwardTtl[row] ?? 0,
    });
    reflected.push({
      sequence: replies.reflectorSequence[row] ?? 0,
      sentNs: turnedNs,
      receivedNs: backNs,
      sendError: theirError,
      receiveError: localError,
      ttl: replies.backwardTtl[row] ?? 0,
    });
  });
  raw.offsetsNs.forEach((dueNs, sequence) => {
    if (answered[sequence] || Number.isNaN(sentNs[sequence])) return;
    const lost = { ...LOST, receiveError: localError };
    records.push({ ...lost, sequence, sentNs: dueNs, sendError: LOST_SEND_ERROR });
    reflected.push({ ...lost, sequence: 0, sentNs: NaN, sendError: localError });
  });
  return { records, reflected };
}

/** A round-trip test as twping would keep it. The trace says which packets were judged. */
export function twoWaySession(
  job: RoundTripJob,
  raw: RawRoundTrips,
  trace: PacketTrace,
): SavedSession {
  const { sentNs } = trace;
  const nextSequence = sentNs.findLastIndex((ns) => !Number.isNaN(ns)) + 1;
  return {
    request: {
      serverSends: false,
      serverReceives: false,
      packets: raw.offsetsNs.length,
      sender: raw.sender,
      receiver: raw.reflector,
      sid: raw.sid,
      paddingBytes: raw.payload - requestHeadBytes(job.credentials.modes),
      start: raw.origin,
      timeout: job.timeout,
      typeP: typePOf(job.dscp),
      slots: job.plan.slots,
    },
    finished: true,
    nextSequence,
    skips: skipsOf(sentNs, nextSequence),
    ...rowsOf(raw, trace, job.timeout),
  };
}

export const sealsPackets = (mode: string): boolean =>
  mode === 'authenticated' || mode === 'encrypted';

/** The bytes before the padding. The modes must agree on whether packets are sealed. */
export const requestHeadBytes = (modes: readonly string[]): number =>
  layoutOf(modes.some(sealsPackets)).request.headBytes;

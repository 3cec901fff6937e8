import type { ClockVerdict } from '../../clock/watch.js';
import { STAMP_SOURCES } from '../../engine/stream.js';
import type { PacketTrace, SendLog } from '../../metrics/trace.js';
import type { SessionData } from '../../protocols/owamp/fetch.js';
import type { PacketRecords } from '../../protocols/owamp/packet-records.js';
import { SENT_TTL } from '../../protocols/owamp/test-packet.js';
import type { StampSource } from '../../record/record.js';
import { worstClaim } from '../session-parts.js';

/** Senders' own stamps take the place of those in the packets. `log` is used up. */
export function toTrace(
  data: SessionData,
  scheduledNs: Float64Array,
  log: SendLog | undefined,
  socketDrops: number | null,
  lossesHold: boolean,
): PacketTrace {
  const count = scheduledNs.length;
  const sentNs = log?.sentNs ?? new Float64Array(count);
  const calledNs = log?.calledNs ?? new Float64Array(count).fill(NaN);
  const judged = new Uint8Array(count);
  const { records } = data;
  // Backwards, so that the first copy has the last word.
  for (let row = records.length - 1; row >= 0; row--) {
    const record = records.at(row);
    if (lossesHold || !Number.isNaN(record.receivedNs)) judged[record.sequence] = 1;
    if (log) continue;
    if (!Number.isNaN(record.receivedNs)) calledNs[record.sequence] = record.sentNs;
    const stampNs = calledNs[record.sequence] ?? NaN;
    sentNs[record.sequence] = Number.isNaN(stampNs) ? record.sentNs : stampNs;
  }
  // owampd writes a skipped packet down as lost, and leaves it to the ranges to say otherwise.
  for (const { first, last } of data.skips) judged.fill(0, first, last + 1);
  if (data.finished) judged.fill(0, data.nextSequence);
  judged.forEach((yes, sequence) => {
    if (!yes) sentNs[sequence] = NaN;
  });

  const arrivals = arrivalsOf(records);
  return {
    origin: data.request.start,
    scheduledNs,
    sentNs,
    calledNs,
    arrivals,
    sentTtl: SENT_TTL,
    socketDrops,
  };
}

function arrivalsOf(records: PacketRecords): PacketTrace['arrivals'] {
  const times = records.columns.receivedNs.subarray(0, records.length);
  const length = times.findLastIndex((ns) => !Number.isNaN(ns)) + 1;
  // Where the losses come last, as they do from pathgauge, nothing has to be copied.
  if (times.subarray(0, length).includes(NaN)) {
    return arrivalsOf(records.filter(({ receivedNs }) => !Number.isNaN(receivedNs)));
  }
  const { sequence, ttl } = records.columns;
  return {
    sequence: sequence.subarray(0, length),
    receivedNs: times.subarray(0, length),
    ttl: ttl.subarray(0, length),
  };
}

/** The least exact stamp among the packets that arrived, or else among those that were sent. */
export function sendStampSource({ arrivals }: PacketTrace, log: SendLog | undefined): StampSource {
  if (!log) return 'user';
  const weaker = (least: number, source = 0): number =>
    source > 0 ? Math.min(least, source) : least;
  const weakest =
    arrivals.sequence.length > 0
      ? arrivals.sequence.reduce((least, sequence) => weaker(least, log.source[sequence]), Infinity)
      : log.source.reduce(weaker, Infinity);
  return STAMP_SOURCES[weakest] ?? 'unknown';
}

/** The worst that one end claimed in its error estimates. They cannot tell of a step. */
export function claimedClock(
  records: PacketRecords,
  end: 'sendError' | 'receiveError',
): ClockVerdict {
  const estimates = new Set<number>();
  for (let row = 0; row < records.length; row++) {
    const record = records.at(row);
    if (end === 'receiveError' || !Number.isNaN(record.receivedNs)) estimates.add(record[end]);
  }
  return worstClaim(estimates);
}

import { Fate, showsOwnNumbers, type Numbering } from '../../metrics/two-way-loss.js';
import type { Replies } from '../../protocols/stamp/replies.js';
import type { ReplyColumns } from './reply-log.js';
import type { Observed } from './session.js';

export interface Judged {
  replies: ReplyColumns;
  /** The replies to the schedule's packets, without those to trailers. */
  scheduled: Replies;
  /** Those that came in time, for packets that count. */
  rows: Uint32Array;
  /** NaN for a packet that does not count. */
  sentNs: Float64Array;
  /** Of the schedule's packets and the trailers. */
  fates: Uint8Array;
  numbering: Numbering;
  someLost: boolean;
  /** The replies prove that the reflector is stateful. */
  ownNumbers: boolean;
}

function pick(replies: ReplyColumns, keep: (row: number) => boolean): Replies {
  const columns = Object.entries(replies) as [string, Float64Array][];
  const kept = columns.map(([name, column]) => [name, column.filter((_, row) => keep(row))]);
  return Object.fromEntries(kept) as Replies;
}

/** Decides which packets and replies count. Moves all times, in place, to an origin `startNs` later. */
export function judgeReplies(
  observed: Observed,
  { length: count }: Float64Array,
  startNs: number,
  timeoutNs: number,
): Judged {
  const { log, clock } = observed;
  const replies = observed.replies.columns();
  for (const times of [log.sentNs, log.calledNs, replies.receivedNs, replies.reflectorReceivedNs]) {
    times.forEach((ns, row) => (times[row] = ns - startNs));
  }
  const fates = new Uint8Array(count + observed.trailers).fill(Fate.uncounted);
  log.sentNs.forEach((ns, packet) => (fates[packet] = Number.isNaN(ns) ? Fate.unsent : Fate.lost));

  const packetOf = (row: number): number => replies.senderSequence[row] ?? 0;
  const tookNs = (row: number): number =>
    (replies.receivedNs[row] ?? NaN) - (log.sentNs[packetOf(row)] ?? NaN);
  // A reply from before its request is an earlier session's, unless this host's clock stepped.
  const slackNs = clock.stepNs;
  const ours = replies.senderSequence
    .map((_, row) => row)
    .filter((row) => !!fates[packetOf(row)] && !(tookNs(row) < -slackNs));
  const timely = ours.filter((row) => tookNs(row) <= timeoutNs + slackNs);
  for (const row of timely) fates[packetOf(row)] = Fate.answered;

  const sentNs = log.sentNs.slice();
  if (observed.cutShort) {
    // The figures end before the first packet that may still be under way.
    const youngNs = observed.endedNs - startNs - timeoutNs;
    const open = sentNs.findIndex((ns, packet) => fates[packet] === Fate.lost && ns > youngNs);
    for (let packet = open < 0 ? count : open; packet < count; packet++) {
      if (fates[packet] !== Fate.unsent) fates[packet] = Fate.uncounted;
      sentNs[packet] = NaN;
    }
  }

  const numbering = {
    senderSequence: ours.map(packetOf),
    reflectorSequence: ours.map((row) => replies.reflectorSequence[row] ?? 0),
  };
  return {
    replies,
    scheduled: pick(replies, (row) => !Number.isNaN(tookNs(row))),
    rows: timely.filter((row) => fates[packetOf(row)] === Fate.answered),
    sentNs,
    fates,
    numbering,
    someLost: fates.includes(Fate.lost),
    ownNumbers: observed.replies.followsUp || showsOwnNumbers(numbering),
  };
}

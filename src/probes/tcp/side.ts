import type { TcpFacts, TcpMark } from '../../engine/tcp-flow.js';
import { nanoseconds } from '../../units/time.js';
import type { TcpSide } from './protocol.js';

export const total = (counts: readonly number[]): number =>
  counts.reduce((sum, count) => sum + count, 0);

/** The figures between the first mark and the last. There are none without two marks. */
export function sideOf(marks: readonly TcpMark[], facts?: TcpFacts): TcpSide | undefined {
  const [first] = marks;
  const last = marks.at(-1);
  if (!first || !last || last.atNs <= first.atNs) return undefined;
  const streamBytes = last.streamBytes.map((bytes, at) => bytes - (first.streamBytes[at] ?? 0));
  return {
    ...facts,
    bytes: total(streamBytes),
    elapsedNs: nanoseconds(last.atNs - first.atNs),
    streamBytes,
    cpuNs: last.cpuNs - first.cpuNs,
    retransmits: last.retransmits - first.retransmits,
    intervals: marks.slice(1).map((mark, at) => {
      const before = marks[at] ?? first;
      return {
        startNs: before.atNs - first.atNs,
        durationNs: mark.atNs - before.atNs,
        bytes: total(mark.streamBytes) - total(before.streamBytes),
        retransmits: mark.retransmits - before.retransmits,
        rttNs: mark.rttNs,
        windowBytes: mark.windowBytes,
      };
    }),
  };
}

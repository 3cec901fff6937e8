import type { Replies } from '../protocols/stamp/replies.js';
import type { PacketTrace } from './trace.js';

/** A round trip, and each of its ways. All three have a row for each packet of the schedule. */
export interface TwoWayTraces {
  /** Its arrivals are earlier than they were by the time that the reflector held them. */
  roundTrip: PacketTrace;
  /** These two hold first copies with credible stamps only, so they say nothing of loss. */
  forward: PacketTrace;
  backward: PacketTrace;
  /** The rows of the replies behind the figures. */
  firstCopies: Uint32Array;
  /** How many of those had stamps that cannot be true. Their round trips include the holding. */
  incredible: number;
}

/** A reply should leave with 255, but many reflectors keep their system's default. */
function initialTtl(ttl: Uint8Array): number {
  const highest = ttl.reduce((most, each) => Math.max(most, each), 0);
  return [64, 128].find((usual) => highest <= usual) ?? 255;
}

/** `rows` are the replies that count, in order of arrival. */
export function traceBothWays(
  sent: Omit<PacketTrace, 'arrivals'>,
  replies: Replies,
  rows: Uint32Array,
): TwoWayTraces {
  const packetOf = (row: number): number => replies.senderSequence[row] ?? 0;
  const arrivalOf = (row: number): number => replies.receivedNs[row] ?? NaN;
  const reflectedOf = (row: number): number => replies.reflectorReceivedNs[row] ?? NaN;
  const heldOf = (row: number): number => replies.heldNs[row] ?? NaN;
  const credible = (row: number): boolean =>
    heldOf(row) >= 0 && heldOf(row) <= arrivalOf(row) - (sent.sentNs[packetOf(row)] ?? NaN);
  const arrivals = (which: Uint32Array, timeOf: (row: number) => number, ttl: Uint8Array) => {
    const columns = {
      sequence: which.map(packetOf),
      receivedNs: new Float64Array(which.length),
      ttl: new Uint8Array(which.length),
    };
    which.forEach((row, index) => {
      columns.receivedNs[index] = timeOf(row);
      columns.ttl[index] = ttl[row] ?? 0;
    });
    return columns;
  };

  const seen = new Uint8Array(sent.sentNs.length);
  const firstCopies = rows.filter((row) => {
    const first = !seen[packetOf(row)];
    seen[packetOf(row)] = 1;
    return first;
  });
  const stamped = firstCopies.filter(credible);
  const leftNs = new Float64Array(seen.length).fill(NaN);
  for (const row of stamped) leftNs[packetOf(row)] = reflectedOf(row) + heldOf(row);

  const { forwardTtl, backwardTtl } = replies;
  const sentTtl = initialTtl(backwardTtl);
  const netOf = (row: number): number => arrivalOf(row) - (credible(row) ? heldOf(row) : 0);
  return {
    roundTrip: { ...sent, sentTtl, arrivals: arrivals(rows, netOf, backwardTtl) },
    forward: { ...sent, arrivals: arrivals(stamped, reflectedOf, forwardTtl) },
    backward: {
      ...sent,
      sentTtl,
      sentNs: leftNs,
      arrivals: arrivals(stamped, arrivalOf, backwardTtl),
    },
    firstCopies,
    incredible: firstCopies.length - stamped.length,
  };
}

import type { SessionBits } from '../owp/session.js';
import type { SessionData } from '../protocols/owamp/fetch.js';
import type { SessionRequest } from '../protocols/owamp/request.js';
import type { SkipRange } from '../protocols/owamp/start-stop.js';
import { ExponentialDeviates } from '../schedule/exponential.js';
import { rowCount } from './statistics-rows.js';

/** The packets that one summary covers: all of a session, or a part of it with -N. */
export interface Sample {
  first: number;
  /** One past the last packet. */
  end: number;
  /** Their rows, in the order of the file, without those of skipped packets. */
  rows: number[];
}

/** Gives a packet's scheduled stamp to the last bit. It can only be asked in rising order. */
export function scheduleWalker(request: SessionRequest, start: bigint): (packet: number) => bigint {
  const deviates = new ExponentialDeviates(request.sid);
  let stamp = start;
  let next = 0;
  return (packet) => {
    for (; next <= packet; next++) {
      const { kind, wait = 0n } = request.slots[next % request.slots.length] ?? {};
      stamp += kind === 'exponential' ? (BigInt(deviates.next()) * wait) >> 32n : wait;
    }
    return BigInt.asUintN(64, stamp);
  };
}

function isSkipped(skips: readonly SkipRange[], packet: number): boolean {
  let [low, high] = [0, skips.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((skips[middle]?.last ?? 0) < packet) low = middle + 1;
    else high = middle;
  }
  return (skips[low]?.first ?? Infinity) <= packet;
}

/**
 * `rowLimit` is the number of -v, which in owstats limits the figures as well as the lines. It
 * counts from the first row that the sample before found to lie beyond itself.
 */
export function* samplesOf(
  { request: { packets }, skips }: SessionData,
  bits: SessionBits,
  size: number,
  rowLimit: number,
): Generator<Sample> {
  const count = rowCount(bits);
  const packetOf = (row: number): number => bits.rows.getUint32(row * bits.rowBytes);
  const bySample = new Map<number, number[]>();
  for (let row = 0; row < count; row++) {
    if (isSkipped(skips, packetOf(row))) continue;
    const first = packetOf(row) - (packetOf(row) % size);
    const rows = bySample.get(first);
    if (rows) rows.push(row);
    else bySample.set(first, [row]);
  }
  let from = 0;
  for (let first = 0; first < packets; first += size) {
    const end = Math.min(first + size, packets);
    const rows = bySample.get(first) ?? [];
    if (rowLimit >= count) {
      yield { first, end, rows };
      continue;
    }
    const to = Math.min(count, from + rowLimit);
    yield { first, end, rows: rows.filter((row) => row < to) };
    while (from < to && packetOf(from) < end) from++;
    if (from === to) from = 0;
  }
}

/** What became of each packet of a train. Each end's times are on its own clock. */
export interface Train {
  /** Of one packet, with its IP and UDP headers. */
  packetBits: number;
  /** When the packet entered the path. NaN if it was not sent. */
  enteredNs: Float64Array;
  /** NaN if it was lost. */
  receivedNs: Float64Array;
}

/** A packet that arrived. `index` is its place in the train. */
export interface Passage {
  index: number;
  enteredNs: number;
  receivedNs: number;
}

export interface RateRange {
  lowBps: number;
  /** Null where only a lower bound is known. */
  highBps: number | null;
}

/** The element at a place that the caller knows to exist. A negative one counts from the end. */
export function nth<T>(list: ArrayLike<T>, place: number): T {
  const element = list[place < 0 ? list.length + place : place];
  if (element === undefined) throw new RangeError(`There is no element ${place}.`);
  return element;
}

/** Interpolates between ranks. There must be a value. */
export function quantile(values: readonly number[], share: number): number {
  const sorted = Float64Array.from(values).sort();
  const rank = share * (sorted.length - 1);
  const below = nth(sorted, Math.floor(rank));
  return below + (nth(sorted, Math.ceil(rank)) - below) * (rank % 1);
}

export const delayOf = ({ enteredNs, receivedNs }: Passage): number => receivedNs - enteredNs;

/**
 * When packets entered the path. The kernel stamps a packet as it leaves the host's queue, so a
 * shaper there would pass for a slow sender and hide its delay. If any packet was still waiting at
 * the next send call, that queue counts as part of the path, and the calls' times are used.
 */
export function entryTimes(calledNs: Float64Array, stampedNs: Float64Array): Float64Array {
  const held = calledNs.some((ns, index) => {
    const stamp = nth(stampedNs, index);
    return !Number.isNaN(ns) && (Number.isNaN(stamp) || stamp > (calledNs[index + 1] ?? Infinity));
  });
  return held ? calledNs : stampedNs;
}

/** How many packets were sent before the first that was not. */
export function unbrokenLength({ enteredNs }: Train): number {
  const broken = enteredNs.findIndex(Number.isNaN);
  return broken < 0 ? enteredNs.length : broken;
}

/** The packets of the unbroken part that arrived, in the order of sending. */
export function passagesOf(train: Train): Passage[] {
  return Array.from({ length: unbrokenLength(train) }, (_, index) => ({
    index,
    enteredNs: nth(train.enteredNs, index),
    receivedNs: nth(train.receivedNs, index),
  })).filter(({ receivedNs }) => !Number.isNaN(receivedNs));
}

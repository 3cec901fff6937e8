/** What became of a packet, by the sender's sequence number. */
export const Fate = {
  unsent: 0,
  answered: 1,
  lost: 2,
  /** Sent, but no part of the figures. Its reply still shows the reflector's count. */
  uncounted: 3,
} as const;

/** The two numbers of every reply, in any order, copies included. */
export interface Numbering {
  senderSequence: Uint32Array;
  reflectorSequence: Uint32Array;
}

export interface LossSplit {
  forward: number;
  backward: number;
}

/** Packets without a reply, and reflector's numbers that never came, over a stretch of the test. */
interface Stretch {
  lost: number;
  uncounted: number;
  missing: number;
}

/** The replies in the reflector's order, without copies. Null if it used a number twice. */
function inReflectorOrder({ senderSequence, reflectorSequence }: Numbering): Numbering | null {
  const [senders, numbers] = [senderSequence, reflectorSequence];
  const sorted = senders.map((_, row) => row).sort((a, b) => (numbers[a] ?? 0) - (numbers[b] ?? 0));
  let length = 0;
  for (const row of sorted) {
    const last = sorted[length - 1];
    if (last === undefined || numbers[last] !== numbers[row]) sorted[length++] = row;
    else if (senders[last] !== senders[row]) return null;
  }
  const rows = sorted.subarray(0, length);
  return {
    senderSequence: rows.map((row) => senders[row] ?? 0),
    reflectorSequence: rows.map((row) => numbers[row] ?? 0),
  };
}

/** A reflector that copies the sender's numbers keeps one distance from them. */
export function showsOwnNumbers({ senderSequence, reflectorSequence }: Numbering): boolean {
  const distance = (row: number): number =>
    (reflectorSequence[row] ?? 0) - (senderSequence[row] ?? 0);
  return senderSequence.some((_, row) => distance(row) !== distance(0));
}

/** Cuts the test after each reply that no later one overtook. Leaves out stretches without a gap. */
function stretchesOf(
  fates: Uint8Array,
  seen: Uint8Array,
  replies: Numbering,
  first: number,
): Stretch[] {
  const { senderSequence: senders, reflectorSequence: numbers } = replies;
  const leastFrom = senders.slice();
  for (let row = senders.length - 2; row >= 0; row--) {
    leastFrom[row] = Math.min(senders[row] ?? 0, leastFrom[row + 1] ?? 0);
  }
  const stretches: Stretch[] = [];
  let open: Stretch = { lost: 0, uncounted: 0, missing: 0 };
  let expected = first;
  let packet = 0;
  senders.forEach((sender, row) => {
    open.missing += (numbers[row] ?? 0) - expected;
    expected = (numbers[row] ?? 0) + 1;
    for (; packet <= sender; packet++) {
      if (fates[packet] === Fate.lost) open.lost++;
      else if (fates[packet] === Fate.uncounted && !seen[packet]) open.uncounted++;
    }
    const overtaken = (leastFrom[row + 1] ?? Infinity) < packet;
    if (overtaken || open.lost + open.uncounted + open.missing === 0) return;
    stretches.push(open);
    open = { lost: 0, uncounted: 0, missing: 0 };
  });
  return stretches;
}

const sum = (a: Stretch, b: Stretch): Stretch => ({
  lost: a.lost + b.lost,
  uncounted: a.uncounted + b.uncounted,
  missing: a.missing + b.missing,
});

/** How many of the lost had been reflected; NaN unless there is exactly one answer. */
function lostBackward({ lost, uncounted, missing }: Stretch): number {
  const most = Math.min(lost, missing);
  return Math.max(0, missing - uncounted) === most ? most : NaN;
}

/**
 * Tells on which way packets were lost: each number that a stateful reflector used and that never
 * came is a lost reply. Null wherever the numbers leave a doubt or contradict each other.
 */
export function splitLoss(
  fates: Uint8Array,
  numbering: Numbering,
  stateful: boolean,
): LossSplit | null {
  const lost = fates.reduce((count, fate) => count + Number(fate === Fate.lost), 0);
  if (lost === 0) return { forward: 0, backward: 0 };
  const replies = stateful ? inReflectorOrder(numbering) : null;
  if (!replies) return null;

  const seen = new Uint8Array(fates.length);
  let highest = -1;
  let [copied, reordered] = [false, false];
  for (const sender of replies.senderSequence) {
    // A reply that came too late does not tell which way held it up.
    if (fates[sender] === Fate.lost) return null;
    if (seen[sender]) copied = true;
    else if (sender < highest) reordered = true;
    seen[sender] = 1;
    highest = Math.max(highest, sender);
  }
  if (fates.lastIndexOf(Fate.lost) > highest) return null;

  // A count that does not begin at 0 has a known beginning only if the first packet came back, and
  // its number is too high to be the work of lost packets that overtook it.
  const fromFirst = replies.senderSequence[0] === fates.findIndex((fate) => fate !== Fate.unsent);
  const first = fromFirst ? (replies.reflectorSequence[0] ?? 0) : 0;
  if (first > 0 && first <= lost) return null;

  const stretches = stretchesOf(fates, seen, replies, first);
  let backward = stretches.reduce((count, stretch) => count + lostBackward(stretch), 0);
  // A missing number far from any lost packet belongs to a copy of a request, to a stranger, or to
  // a request that was overtaken. Only the last leaves the totals true.
  if (Number.isNaN(backward) && reordered && !copied)
    backward = lostBackward(stretches.reduce(sum));
  return Number.isNaN(backward) ? null : { forward: lost - backward, backward };
}

import { Search } from '../../../src/probes/capacity/search.js';

export const PACKET_BITS = 11_200;

/**
 * A token bucket with a tail-drop queue, shared with cross traffic; after it, random loss and a
 * receiver that coalesces interrupts and whose clock is off. Gives a function from plan to train.
 */
export function simulatedPath({
  capacityBps,
  crossShare = 0,
  bucketPackets = 1,
  queuePackets = 10_000,
  senderBps = 3e9,
  coalesceNs = 0,
  lossShare = 0,
  stallEvery = 0,
  seed = 1,
}) {
  let state = seed;
  const random = () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
  const gapAt = (bps) => (PACKET_BITS * 1e9) / bps;
  const serviceNs = gapAt(capacityBps);
  const crossGap = () => (serviceNs / crossShare) * (0.5 + random());
  let [now, paidUntil, nextCross, trains] = [0, -Infinity, crossGap(), 0];

  const pass = (ns) => {
    const leaves = Math.max(ns, paidUntil - (bucketPackets - 1) * serviceNs);
    if (leaves - ns > queuePackets * serviceNs) return NaN;
    paidUntil = Math.max(paidUntil, ns) + serviceNs;
    return leaves;
  };

  return ({ restNs = 1e8, burst = 0, paced = 0, gapNs = 0 }) => {
    const start = now + restNs;
    const count = burst + paced;
    const stallAt = stallEvery > 0 && ++trains % stallEvery === 0 ? count >> 1 : -1;
    let sent = start;
    const enteredNs = Float64Array.from({ length: count }, (_, index) => {
      const due = start + Math.max(index - burst, 0) * gapNs;
      sent = Math.max(due, sent + gapAt(senderBps) * (0.9 + 0.2 * random()));
      return (sent += index === stallAt ? 30e6 : 0);
    });
    now = sent;
    const receivedNs = enteredNs.map((ns) => {
      for (; nextCross < ns; nextCross += crossGap()) pass(nextCross);
      const left = pass(ns);
      if (Number.isNaN(left) || random() < lossShare) return NaN;
      now = Math.max(now, left);
      const seen = coalesceNs > 0 ? Math.ceil(left / coalesceNs) * coalesceNs : left;
      return seen * 1.0001 + 3.6e12;
    });
    return { packetBits: PACKET_BITS, enteredNs, receivedNs };
  };
}

export function searchOn(path) {
  const send = simulatedPath(path);
  const search = new Search(PACKET_BITS);
  const steps = search.run();
  let packets = 0;
  for (let step = steps.next(); !step.done; step = steps.next(send(step.value))) {
    packets += step.value.burst + step.value.paced;
  }
  return { search, packets };
}

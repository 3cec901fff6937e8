import { naiveSpread, traceOf } from './traces.js';

function generator(seed) {
  let state = BigInt(seed);
  return () => {
    state = BigInt.asUintN(64, state * 6364136223846793005n + 1442695040888963407n);
    return (Number(state >> 33n) + 0.5) / 2 ** 31;
  };
}

/**
 * Poisson traffic both ways between a true clock and a false one. A direction has `baseNs`, a mean
 * `jitterNs`, a share of `loss`, a `queue` by the fraction of the test, and the part that it is
 * sent in, `during`. Each result has the trace and the true queueing.
 */
export function simulate({ seed = 1, count = 1000, spanNs = 1e10, ...path } = {}) {
  const { offsetNs = 0, skewPpm = 0, step = { at: 2, byNs: 0 } } = path;
  const random = generator(seed);
  const far = (ns) =>
    ns + offsetNs + (skewPpm * ns) / 1e6 + (ns >= step.at * spanNs ? step.byNs : 0);
  const near = (ns) => ns;
  const direction = (sender, receiver, way = {}) => {
    const { baseNs = 5e6, jitterNs = 2e4, loss = 0, queue = () => 0, during = [0, 1] } = way;
    const times = Array.from(
      { length: count },
      () => (during[0] + random() * (during[1] - during[0])) * spanNs,
    ).sort((a, b) => a - b);
    const packets = times
      .map((ns, packet) => {
        const delayNs = baseNs - jitterNs * Math.log(random()) + queue(ns / spanNs, random);
        return { packet, delayNs, ns: ns + delayNs };
      })
      .filter(({ packet }) => packet === count >> 1 || random() >= loss)
      .sort((a, b) => a.ns - b.ns);
    const delays = naiveSpread(packets.map(({ delayNs }) => delayNs));
    return {
      trace: traceOf(
        times.map((ns) => Math.round(sender(ns))),
        packets.map(({ packet, ns }) => [packet, Math.round(receiver(ns))]),
      ),
      leastNs: delays.min,
      medianQueueingNs: delays.median - delays.min,
    };
  };
  return {
    forward: direction(near, far, path.forward),
    backward: direction(far, near, path.backward),
  };
}

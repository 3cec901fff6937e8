/** A trace from send times (NaN: not sent) and arrivals as [sequence, receivedNs, ttl]. */
export function traceOf(sent, arrivals, rest = {}) {
  return {
    origin: 0n,
    scheduledNs: Float64Array.from(sent, (ns) => ns || 0),
    sentNs: Float64Array.from(sent),
    calledNs: new Float64Array(sent.length).fill(NaN),
    arrivals: {
      sequence: Uint32Array.from(arrivals, ([packet]) => packet),
      receivedNs: Float64Array.from(arrivals, ([, ns]) => ns),
      ttl: Uint8Array.from(arrivals, ([, , ttl = 255]) => ttl),
    },
    sentTtl: 255,
    socketDrops: null,
    ...rest,
  };
}

/** `count` packets, of which those in `order` arrive, in that order. */
export function orderTrace(count, order, rest = {}) {
  const sent = Array.from({ length: count }, (_, packet) => packet);
  return traceOf(
    sent,
    order.map((packet, index) => [packet, count + index]),
    rest,
  );
}

/** Packets 10 ms apart that all arrive, with these delays. */
export function delayTrace(delays) {
  return traceOf(
    delays.map((_, packet) => packet * 1e7),
    delays.map((ns, packet) => [packet, packet * 1e7 + ns]),
  );
}

/** The five figures by a full sort, with an unrounded median. */
export function naiveSpread(values) {
  if (values.length === 0) return null;
  const sorted = values.toSorted((a, b) => (a === b ? 0 : a - b));
  const percentile = (percent) =>
    sorted.find((_, index) => (index + 1) * 100 >= percent * sorted.length);
  const half = sorted.length >> 1;
  const median = sorted.length % 2 ? sorted[half] : (sorted[half - 1] + sorted[half]) / 2;
  return { min: sorted[0], median, p95: percentile(95), p99: percentile(99), max: sorted.at(-1) };
}

export function naiveNs(values) {
  const spread = naiveSpread(values);
  const whole = (ns) => (ns === Infinity ? null : Math.floor(ns + 0.5));
  return spread && Object.fromEntries(Object.entries(spread).map(([key, ns]) => [key, whole(ns)]));
}

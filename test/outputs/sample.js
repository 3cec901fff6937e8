/** A measured record, with the figures that a test cares about replaced. */
export function sampleRecord(changes = {}) {
  return {
    format: 1,
    id: 'r1',
    test: 'delay',
    task: null,
    status: 'ok',
    source: { name: 'ams', address: '10.77.0.1' },
    destination: { name: 'fra', address: '10.77.0.2' },
    start: '2026-12-21T14:55:48.272000Z',
    end: '2026-12-21T14:55:49.272000Z',
    parameters: {},
    packets: {
      scheduled: 1000,
      sent: 1000,
      received: 990,
      lost: 10,
      duplicates: 0,
      reordered: 2,
      droppedByHost: 0,
    },
    delayNs: { min: 5_069_000, median: 5_174_000, p95: 5_378_000, p99: 5_515_000, max: 5_865_000 },
    timestamps: { send: 'kernel', receive: 'kernel' },
    clock: { synchronized: true, errorNs: 12_000 },
    ...changes,
  };
}

/** Packets sent 1 ms apart, of which the listed ones arrive in that order, each after 5 µs. */
export function sampleTrace(count, sequence) {
  const scheduledNs = new Float64Array(count).map((_, index) => index * 1e6);
  return {
    origin: BigInt(Date.UTC(2026, 0, 1)) * 1_000_000n + 999_000_001n,
    scheduledNs,
    sentNs: scheduledNs.slice(),
    calledNs: scheduledNs,
    arrivals: {
      sequence: Uint32Array.from(sequence),
      receivedNs: Float64Array.from(sequence, (index) => index * 1e6 + 5000),
      ttl: new Uint8Array(sequence.length).fill(254),
    },
    sentTtl: 255,
    socketDrops: 0,
  };
}

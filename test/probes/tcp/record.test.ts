import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { tcp } from '../../../src/index.js';
import { sideOf } from '../../../src/probes/tcp/side.js';
import { toRecord } from '../../../src/probes/tcp/to-record.js';

function marksOf(steps) {
  const marks = [
    { atNs: 7, streamBytes: [16], cpuNs: 0, retransmits: 3, rttNs: 1, windowBytes: 1 },
  ];
  for (const [ns, bytes, retransmits] of steps) {
    const last = marks.at(-1);
    marks.push({
      ...last,
      atNs: last.atNs + ns,
      streamBytes: [last.streamBytes[0] + bytes],
      retransmits: last.retransmits + retransmits,
    });
  }
  return marks;
}

function recordOf(receiver, sender, values = {}) {
  const end = { name: 'host', address: '127.0.0.1' };
  const measurement = { local: end, remote: end, start: 0n, end: 1n, receiver, sender };
  return toRecord({ direction: 'to', values }, measurement);
}

describe('the record of tcp', () => {
  it("has intervals that add up, however the two ends' marks fall", () => {
    const step = fc.tuple(fc.integer({ min: 1, max: 2e9 }), fc.nat(), fc.nat(100));
    const steps = fc.array(step, { minLength: 1 });
    const sum = (rows, key) => rows.reduce((all, row) => all + row[key], 0);
    fc.assert(
      fc.property(steps, steps, (received, sent) => {
        const { intervals } = recordOf(sideOf(marksOf(received)), sideOf(marksOf(sent)));
        expect(sum(intervals, 'bytes')).toBe(sum(received, 1));
        expect(sum(intervals, 'durationNs')).toBe(sum(received, 0));
        expect(sum(intervals, 'retransmits')).toBe(sum(sent, 2));
      }),
    );
  });

  it('warns of a capped buffer, a stall and a busy host', () => {
    const receiver = { ...sideOf(marksOf([[3e9, 3e6, 0]])), bufferBytes: 425_984 };
    const sender = { bytes: 4e6, elapsedNs: 3e9, cpuNs: 2.9e9, threads: 1 };
    const record = recordOf(receiver, sender, { buffer: 8e6 });
    expect(record.throughput.receiveBps).toBe(8e6);
    expect(record.limitedBy).toBe('sender');
    expect(record.warnings.map(({ code }) => code)).toEqual([
      'buffer-capped',
      'host-stalled',
      'host-limited',
    ]);
  });

  it.each([
    [{ congestion: 'a b' }, /--congestion/],
    [{ streams: 129 }, /128/],
    [{ latency: true, duration: '500ms' }, /--duration/],
    [{ rate: '20k', streams: 3 }, /each stream/],
  ])('refuses %o', (options, message) =>
    expect(tcp('127.0.0.1:1', options)).rejects.toThrow(message),
  );
});

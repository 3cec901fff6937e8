import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { udp } from '../../../src/index.js';
import { judgeHosts } from '../../../src/probes/udp/limits.js';
import { searchRate } from '../../../src/probes/udp/search.js';
import { ipPackets, wireBytes } from '../../../src/probes/udp/wire.js';

describe('the wire', () => {
  it('has the frame sizes of Ethernet', () => {
    expect(wireBytes(1472, 4, 1500)).toBe(1538);
    expect(wireBytes(1452, 6, 1500)).toBe(1538);
    expect(wireBytes(1, 4, 1500)).toBe(84);
    expect(ipPackets(3000, 4, 1500)).toEqual([1500, 1500, 68]);
    expect(ipPackets(3000, 6, 1500)).toEqual([1496, 1496, 160]);
  });
});

describe('the search', () => {
  function search(trial, bounds = {}) {
    const rates = searchRate({ floorBps: 1e6, ceilingBps: 1e13, maxLossPercent: 0, ...bounds });
    let next = rates.next();
    while (!next.done) next = rates.next(trial(next.value));
    return next.value;
  }
  const pipe = (capacity, limit) => (bps) => ({
    limit: bps > capacity ? limit : undefined,
    receiveBps: Math.min(bps, capacity),
  });

  it('comes within 2% of any capacity, and names the limit', () => {
    const limits = fc.constantFrom('path', 'sender', 'receiver');
    fc.assert(
      fc.property(fc.integer({ min: 1, max: 400_000 }), limits, (megabits, limit) => {
        const answer = search(pipe(megabits * 1e6, limit));
        expect(answer.limit).toBe(limit);
        expect(answer.rateBps).toBeLessThanOrEqual(megabits * 1e6);
        expect(answer.rateBps).toBeGreaterThanOrEqual((megabits * 1e6) / 1.02);
      }),
    );
  });

  it('ends at the floor and at the ceiling', () => {
    expect(search(pipe(1e5, 'path'))).toMatchObject({ rateBps: null, failedBps: 1e6 });
    const capped = search(pipe(1e9, 'path'), { ceilingBps: 3e7 });
    expect(capped).toMatchObject({ rateBps: 3e7, limit: 'ceiling' });
  });
});

describe('a flat-out flow', () => {
  const limitOf = (sent, arrived) =>
    judgeHosts(
      { payloadBytes: 1000, burst: 1, gapNs: 0 },
      {
        sent: { packets: 1000, spanNs: 1e9, ...sent },
        received: { packets: arrived, droppedByHost: 0 },
      },
      { sendBps: 8e6, receiveBps: 8e3 * arrived },
    ).limitedBy;

  it('is limited by the sender unless the path lost packets or held it back', () => {
    expect(limitOf({}, 1000)).toBe('sender');
    expect(limitOf({}, 600)).toBeNull();
    expect(limitOf({ blockedNs: 8e8 }, 1000)).toBeNull();
  });
});

it.each([
  [{ rate: '1M', gap: '1ms' }, 'either --rate or --gap'],
  [{ findRate: true, count: 5 }, 'either --find-rate or --count'],
  [{ maxLoss: 1 }, 'needs --find-rate'],
  [{ payload: 8 }, 'needs 20 bytes'],
  [{ sweep: '1:5:1' }, 'needs a unit'],
  [{ sweep: '1us:5us:0us' }, 'above zero'],
  [{ sweep: '1M:900M:1M' }, '900 steps'],
  [{ rate: '1k', count: 1e9 }, 'more than 1 d'],
])('refuses %o', async (options, message) => {
  await expect(udp('127.0.0.1:1', options)).rejects.toThrow(message);
});

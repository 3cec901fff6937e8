import { expect, it } from 'vitest';
import { searchRate } from '../../../src/probes/udp/search.js';
import { trialOf } from '../../../src/probes/udp/to-record.js';

it('is not capped by one packet lost at the first, slow step', () => {
  const search = searchRate({ floorBps: 1e6, ceilingBps: 1e13, maxLossPercent: 0.1 });
  let next = search.next();
  while (!next.done) {
    const rate = next.value;
    const sent = Math.round(rate / 11_776);
    const receiveBps = Math.min(rate, 950e6);
    const lost = Math.max(1, Math.round(sent * (1 - receiveBps / rate)));
    const packets = { sent, lost, droppedByHost: 0 };
    const record = { packets, throughput: { sendBps: rate, receiveBps }, parameters: { rate } };
    next = search.next(trialOf(record, 0.1));
  }
  expect(next.value.rateBps).toBeGreaterThan(925e6);
  expect(next.value.rateBps).toBeLessThanOrEqual(950e6);
});

import { summarize } from '../../../src/metrics/summary.js';
import { traceOf } from '../../metrics/traces.js';

/** A seeded generator of numbers between 0 and 1 (Park and Miller). */
export function randomFrom(seed) {
  let state = 1 + (Math.abs(seed) % 2_147_483_646);
  return () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
}

export const exponential = (random, mean) => Math.round(-mean * Math.log(random()));

let serial = 0;

export function recordWith(body = {}) {
  return {
    format: 1,
    id: `record-${serial++}`,
    test: 'delay',
    task: 'watch',
    status: 'ok',
    source: { name: 'ams', address: '192.0.2.1' },
    destination: { name: 'fra', address: '192.0.2.2' },
    start: '2026-03-01T12:00:00.000000Z',
    end: '2026-03-01T12:01:00.000000Z',
    parameters: {},
    ...body,
  };
}

/** NaN stands for a lost packet. */
export function delayRecord(delays, body = {}) {
  const sent = delays.map(() => 0);
  const arrivals = delays.flatMap((ns, packet) => (Number.isNaN(ns) ? [] : [[packet, ns]]));
  return recordWith({ ...summarize(traceOf(sent, arrivals)), ...body });
}

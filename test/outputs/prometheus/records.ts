import { randomUUID } from 'node:crypto';

export const quiet = { info: () => undefined, warn: () => undefined };

/** 10 of 100 packets lost, at a median of 5 ms. */
export function measured(endMs, changes = {}) {
  return {
    ...failed(endMs),
    status: 'ok',
    error: undefined,
    packets: {
      scheduled: 100,
      sent: 100,
      received: 90,
      lost: 10,
      duplicates: 0,
      reordered: 2,
      droppedByHost: null,
    },
    delayNs: { min: 4e6, median: 5e6, p95: 6e6, p99: 7e6, max: 8e6 },
    ...changes,
  };
}

export function failed(endMs, changes = {}) {
  return {
    format: 1,
    id: randomUUID(),
    test: 'delay',
    task: 'hades',
    status: 'failed',
    error: { code: 'refused', owner: 'peer', message: 'Refused.' },
    source: { name: 'ams', address: null },
    destination: { name: 'fra', address: null },
    start: new Date(endMs - 1000).toISOString(),
    end: new Date(endMs).toISOString(),
    parameters: {},
    ...changes,
  };
}

export const to = (name) => ({ destination: { name, address: null } });

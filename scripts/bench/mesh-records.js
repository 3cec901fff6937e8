// Records like those of a mesh's continuous one-way task, for the archive's benchmarks.
import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { summarize } from '../../dist/metrics/summary.js';

export const PATHS = 3500;
export const MIDNIGHT_MS = Date.UTC(2024, 2, 1);
const PACKETS = 600;

/** A minute at 10 packets/s: a floor of 5 ms, some 30 µs of queueing, and a rare burst of 2 ms. */
function summaryOfMinute() {
  const exponential = (meanNs) => Math.round(-meanNs * Math.log(1 - Math.random()));
  const scheduledNs = Float64Array.from({ length: PACKETS }, (_, n) => n * 1e8);
  const sentNs = scheduledNs.map((ns) => ns + exponential(20e3));
  const receivedNs = sentNs.map((ns) => ns + 5e6 + exponential(Math.random() < 0.02 ? 2e6 : 30e3));
  const sequence = Uint32Array.from(sentNs.keys());
  const arrivals = { sequence, receivedNs, ttl: new Uint8Array(PACKETS).fill(250) };
  const sending = { scheduledNs, sentNs, calledNs: sentNs, sentTtl: 255 };
  return summarize({ origin: 0n, ...sending, arrivals, socketDrops: 0 });
}

const summaries = Array.from({ length: 997 }, summaryOfMinute);

export const namesOf = (path) => ({
  source: `site-${Math.floor(path / 60)}`,
  destination: `site-${60 + (path % 60)}`,
});

export function entryOf(path, minute) {
  const startMs = MIDNIGHT_MS + minute * 60_000 + path * 17;
  const time = (ms) => new Date(ms).toISOString().replace('Z', '000Z');
  const { source, destination } = namesOf(path);
  const record = {
    format: 1,
    id: randomUUID(),
    test: 'delay',
    task: 'one-way',
    status: 'ok',
    source: { name: source, address: '192.0.2.101', port: 9431 },
    destination: { name: destination, address: '198.51.100.102', port: 9549 },
    start: time(startMs),
    end: time(startMs + 60_000),
    parameters: {
      protocol: 'owamp',
      mode: 'open',
      schedule: 'poisson',
      intervalNs: 1e8,
      timeoutNs: 2e9,
      pacing: 'relaxed',
      payload: 14,
      dscp: 0,
    },
    ...summaries[(path * 31 + minute) % summaries.length],
    marking: { dscp: { 0: PACKETS }, ecn: { 0: PACKETS } },
    timestamps: { send: 'kernel', receive: 'kernel' },
    clock: { synchronized: true, errorNs: 41_000 + minute, stepped: false, leapSecond: false },
  };
  // Parsed, as a collector's records are.
  return { record: JSON.parse(JSON.stringify(record)) };
}

export async function withFolder(use) {
  const folder = mkdtempSync(join(tmpdir(), 'pathgauge-bench-'));
  try {
    return await use(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

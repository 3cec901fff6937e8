import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { openArchive } from '../../../src/archive/archive.js';
import { figuresOf } from '../../../src/archive/rollup/index.js';

export const MINUTE = 60_000;
export const DAY = 86_400_000;
/** A midnight in UTC. */
export const T0 = Date.UTC(2024, 2, 1);

export const at = (ms) => BigInt(T0 + ms) * 1_000_000n;

/** A report that starts `ms` after T0, with 100 packets of which one was lost. */
export function entry(id, ms = 0, { from = 'a', to = 'b', ...fields } = {}) {
  const record = {
    format: 1,
    id,
    test: 'delay',
    task: 'owd',
    status: 'ok',
    source: { name: from, address: '192.0.2.1' },
    destination: { name: to, address: '192.0.2.2' },
    start: new Date(T0 + ms).toISOString(),
    end: new Date(T0 + ms + MINUTE).toISOString(),
    parameters: {},
    packets: {
      scheduled: 100,
      sent: 100,
      received: 99,
      lost: 1,
      duplicates: 0,
      reordered: 0,
      droppedByHost: 0,
    },
    delayNs: { min: 1000, median: 2000, p95: 3000, p99: 4000, max: 5000 },
    ...fields,
  };
  return { record };
}

export async function all(items) {
  const found = [];
  for await (const item of items) found.push(item);
  return found;
}

export const idsOf = async (archive, filter?) =>
  (await all(archive.records(filter))).map(({ id }) => id);

/** Each rollup as its minutes after T0 and its count of records. */
export const countsOf = async (archive, resolution, filter = {}) =>
  (await all(archive.rollups(filter, resolution))).map(({ start, rollup }) => [
    Number(start - at(0)) / 60e9,
    figuresOf(rollup).records.total,
  ]);

export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'pathgauge-archive-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** In a scratch folder unless a place is named, and so never the user's own archive. */
export async function opened(options = {}) {
  const place = (options.db ?? options.data) === undefined && { data: scratch() };
  const archive = await openArchive({ ...options, ...place });
  onTestFinished(() => archive.close());
  return archive;
}

import { existsSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { summarize } from '../../src/metrics/summary.js';
import { traceOf } from './traces.js';

const folder = new URL('../../../shared/reference/owp/', import.meta.url);
const read = (name) => readFileSync(new URL(name, folder));

/** The raw lines list skipped packets as lost; only the saved session's skip ranges tell them apart. */
function skipRanges(file) {
  const at = Number(file.readBigUInt64BE(24));
  return Array.from({ length: file.readUInt32BE(16) }, (_, index) => [
    file.readUInt32BE(at + 8 * index),
    file.readUInt32BE(at + 8 * index + 4),
  ]);
}

function savedTrace(name) {
  const file = read(`${name}.owp`);
  const rows = read(`${name}.raw.txt`)
    .toString()
    .trim()
    .split('\n')
    .map((line) => line.split(' '));
  const toNs = (stamp) => Number(((BigInt(stamp) - BigInt(rows[0][1])) * 1_000_000_000n) >> 32n);
  const sent = Array(file.readUInt32BE(12)).fill(NaN);
  for (const [packet, stamp] of rows) sent[packet] = toNs(stamp);
  for (const [first, last] of skipRanges(file)) sent.fill(NaN, first, last + 1);
  const arrived = rows.filter((fields) => BigInt(fields[4]) !== 0n);
  return traceOf(
    sent,
    arrived.map((fields) => [Number(fields[0]), toNs(fields[4])]),
  );
}

test.for(['all-lost', 'clean', 'duplicates', 'groups-ipv6', 'loss', 'reordering', 'skipped'])(
  "owamp's session %s gives the expected figures",
  (name, { skip }) => {
    skip(!existsSync(folder), 'the reference data is absent');
    const expected = JSON.parse(read('expected.json').toString())[`${name}.owp`];
    const { packets, delayNs } = summarize(savedTrace(name));
    expect(packets).toMatchObject(expected.packets);
    expect(delayNs === null).toBe(expected.delayNs === null);
    for (const [field, ns] of Object.entries(expected.delayNs ?? {})) {
      expect(Math.abs(delayNs[field] - ns), field).toBeLessThanOrEqual(2);
    }
  },
);

import fc from 'fast-check';
import { expect, it } from 'vitest';
import { backOff } from '../../../src/archive/delivery/backoff.js';
import { packBatch, unpackBatch } from '../../../src/archive/delivery/protocol.js';
import { storeApart } from '../../../src/archive/delivery/store-apart.js';
import { GaugeError } from '../../../src/errors.js';

const buffer = fc.uint8Array().map((bytes) => Buffer.from(bytes));
const parcels = fc.array(fc.record({ json: buffer, packets: buffer }), { minLength: 1 });

it('unpacks what was packed, and refuses a batch that is cut short', () => {
  fc.assert(
    fc.property(parcels, (batch) => {
      expect(unpackBatch(packBatch(batch))).toEqual(batch);
      expect(() => unpackBatch(packBatch(batch).subarray(0, -1))).toThrow(/ends inside/);
    }),
  );
  expect(() => unpackBatch(Buffer.alloc(8 * 1001))).toThrow(/1000 records at most/);
});

it('backs off between half and all of a doubling, bounded wait', () => {
  const waits = (chance) => [1, 2, 3, 5000].map((count) => backOff(count, 8, 100, () => chance));
  expect(waits(0)).toEqual([4, 8, 16, 50]);
  expect(waits(1)).toEqual([8, 16, 32, 100]);
});

const failingWith = (code) => ({
  async store(entries) {
    if (entries.some(({ bad }) => bad)) throw new GaugeError(code, 'local', 'no');
    return { stored: entries.length };
  },
});

it('finds exactly the entries that spoil a transaction', () =>
  fc.assert(
    fc.asyncProperty(fc.array(fc.record({ bad: fc.boolean() })), async (some) => {
      const entries = [...some, { bad: false }];
      const { stored, unfit } = await storeApart(failingWith('archive-failed'), entries, false);
      expect([...unfit.keys()]).toEqual(entries.filter(({ bad }) => bad));
      expect(stored + unfit.size).toBe(entries.length);
    }),
  ));

it('blames no entry for a full or broken archive', async () => {
  const [bad, good] = [{ bad: true }, { bad: false }];
  await expect(storeApart(failingWith('archive-full'), [good, bad], false)).rejects.toThrow('no');
  await expect(storeApart(failingWith('archive-failed'), [bad, bad], false)).rejects.toThrow('no');
});

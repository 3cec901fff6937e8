import fc from 'fast-check';
import { expect, it } from 'vitest';
import { openArchive } from '../../../src/archive/archive.js';
import { figuresOf } from '../../../src/archive/rollup/index.js';
import { persist } from '../../../src/archive/storage/engine.js';
import { migrate, MIGRATIONS } from '../../../src/archive/storage/migrations.js';
import { openEngine } from '../../../src/archive/storage/open.js';
import { days } from '../../../src/units/time.js';
import { all, at, countsOf, DAY, entry, idsOf, MINUTE, opened } from './support.js';

const WIDTHS = { '5m': 5, '15m': 15, '1h': 60, '1d': 1440 };

async function migrateWith(options, ...statements) {
  const engine = await openEngine(options);
  try {
    await persist(engine, () => migrate(engine, true, [...MIGRATIONS, () => statements]));
  } finally {
    await engine.db.destroy();
  }
}

/** What holds on either database. `place` gives the options of a new archive. */
export function archiveContract(place) {
  const fresh = async () => opened(await place());

  it('gives records and packets back whole, whatever their text', async () => {
    const options = await place();
    const archive = await opened(options);
    const odd = `'"; drop table records; -- \0 \ud800 é😀`;
    const { record } = entry(odd, 0, { from: odd, task: null, later: { list: [1e300, null] } });
    await archive.store([{ record, packets: Uint8Array.of(0, 255, 7) }]);
    await archive.close();
    await expect(archive.backlog()).rejects.toThrow(/is closed/);

    const again = await opened({ ...options, create: false });
    expect(await all(again.records({ source: odd, task: null }))).toEqual([record]);
    expect([...(await again.packetsOf(odd))]).toEqual([0, 255, 7]);
    expect(await again.packetsOf('other')).toBeUndefined();
  });

  it('filters by path, test, task and time', async () => {
    const archive = await fresh();
    await archive.store([
      entry('far', 400 * DAY),
      entry('plain', 0),
      entry('back', 1, { from: 'b', to: 'a' }),
      entry('rtt', 2, { test: 'rtt' }),
      entry('by hand', 6 * MINUTE, { task: null }),
      entry('1969', -20_000 * DAY),
    ]);
    expect(await idsOf(archive)).toEqual(['1969', 'plain', 'back', 'rtt', 'by hand', 'far']);
    expect(await idsOf(archive, { source: 'a', test: 'delay', task: 'owd' })).toEqual([
      '1969',
      'plain',
      'far',
    ]);
    expect(await idsOf(archive, { destination: 'a' })).toEqual(['back']);
    expect(await idsOf(archive, { task: null })).toEqual(['by hand']);
    expect(await idsOf(archive, { source: 'nobody' })).toEqual([]);
    expect(await idsOf(archive, { since: at(1), until: at(6 * MINUTE) })).toEqual(['back', 'rtt']);
    const overlapping = { test: 'rtt', since: at(4 * MINUTE) };
    expect(await countsOf(archive, '5m', overlapping)).toEqual([[0, 1]]);
    expect(await archive.paths({ source: 'b' })).toEqual([
      { source: 'b', destination: 'a', test: 'delay', task: 'owd' },
    ]);
  });

  it('pages through records that share one start', async () => {
    const archive = await fresh();
    const ids = Array.from({ length: 1100 }, (_, n) => `r${n}`).sort();
    await archive.store(ids.map((id) => entry(id, 0, { to: id })));
    await archive.store(ids.slice(400).map((to) => entry(`${to}+`, 5 * MINUTE, { to })));
    for (const filter of [{}, { source: 'a' }]) {
      expect((await idsOf(archive, { ...filter, until: at(1) })).sort()).toEqual(ids);
      const rollups = await all(archive.rollups(filter, '1h'));
      expect(rollups.map(({ destination }) => destination).sort()).toEqual(ids);
      const totals = rollups.map(({ rollup }) => figuresOf(rollup).records.total);
      expect(totals.filter((total) => total === 2)).toHaveLength(700);
    }
  });

  it('counts each record once in every rollup, in any order and however often it comes', async () => {
    const archive = await fresh();
    let run = 0;
    const batches = fc.array(fc.array(fc.nat(40), { maxLength: 8 }), { maxLength: 4 });
    const property = fc.asyncProperty(batches, async (numbers) => {
      const from = `host${++run}`;
      const minuteOf = (n) => n * n;
      const seen = new Set();
      for (const batch of numbers) {
        const before = seen.size;
        for (const n of batch) seen.add(n);
        const entries = batch.map((n) => entry(`${from}/${n}`, minuteOf(n) * MINUTE, { from }));
        const stored = seen.size - before;
        expect(await archive.store(entries)).toEqual({ stored, duplicates: batch.length - stored });
      }
      for (const [resolution, width] of Object.entries(WIDTHS)) {
        const expected = new Map();
        for (const minute of [...seen].map(minuteOf).sort((a, b) => a - b)) {
          const start = minute - (minute % width);
          expected.set(start, (expected.get(start) ?? 0) + 1);
        }
        expect(await countsOf(archive, resolution, { source: from })).toEqual([...expected]);
      }
    });
    await fc.assert(property, { numRuns: 10 });
  });

  it('stores nothing of a batch with something that is no record', async () => {
    const archive = await fresh();
    const batch = [entry('good'), entry('bad', 0, { start: 'noon' })];
    await expect(archive.store(batch)).rejects.toThrow(/Entry 2.*"noon"/);
    expect(await idsOf(archive)).toEqual([]);
  });

  it('prunes each thing by its own retention, and still knows a double', async () => {
    const archive = await fresh();
    const ages = [400, 100, 20, 5, 0];
    const entries = ages.map((age) => ({ ...entry(`${age}`, -age * DAY), packets: Buffer.of(1) }));
    await archive.store(entries, { deliver: true });
    const rollups = { '5m': days(10), '15m': days(50), '1h': days(200) };
    await archive.prune({ packets: days(2), records: days(10), rollups }, at(0));

    expect(await idsOf(archive)).toEqual(['5', '0']);
    expect(await archive.packetsOf('5')).toBeUndefined();
    expect(await archive.packetsOf('0')).toHaveLength(1);
    const lengths = Object.keys(WIDTHS).map(async (name) => (await countsOf(archive, name)).length);
    expect(await Promise.all(lengths)).toEqual([2, 3, 4, 5]);
    expect((await archive.pending(9)).map(({ record }) => record.id)).toEqual(ages.map(String));

    const late = entry('late', -100 * DAY + 1, {
      delayNs: { ...entries[0].record.delayNs, min: 7 },
    });
    expect(await archive.store([...entries, late])).toEqual({ stored: 1, duplicates: 5 });
    const thatDay = { since: at(-100 * DAY), until: at(-99 * DAY) };
    const [{ rollup }] = await all(archive.rollups(thatDay, '1d'));
    expect(figuresOf(rollup)).toMatchObject({
      packets: { sent: 200, lost: 2 },
      delayNs: { min: 7 },
    });
    // With the late record alone, it would pass for the whole five minutes.
    expect(await countsOf(archive, '5m', thatDay)).toEqual([]);
  });

  it('revives no rollup from a double that comes after everything was pruned', async () => {
    const archive = await fresh();
    const kept = days(1);
    const rollups = Object.fromEntries(Object.keys(WIDTHS).map((name) => [name, kept]));
    const retention = { packets: kept, records: kept, rollups };
    await archive.store([entry('old')]);
    await archive.prune(retention, at(300 * DAY), AbortSignal.abort());
    expect(await idsOf(archive)).toEqual(['old']);
    await archive.prune(retention, at(300 * DAY));
    expect(await archive.store([entry('old')])).toEqual({ stored: 1, duplicates: 0 });
    for (const name of Object.keys(WIDTHS)) expect(await countsOf(archive, name)).toEqual([]);
  });

  it('keeps an outbox in order, and notes on agents', async () => {
    const archive = await fresh();
    const first = { ...entry('first', 9), packets: Buffer.of(4) };
    await archive.store([first, entry('second', 1)], { deliver: true });
    await archive.store([entry('local')]);
    expect(await archive.backlog()).toEqual({ records: 2, oldest: at(9) });
    expect(await archive.pending(1)).toEqual([first]);
    await archive.delivered(['first', 'unknown']);
    await archive.store([first], { deliver: true });
    expect(await archive.pending(5)).toEqual([entry('second', 1)]);
    await archive.delivered(['second']);
    expect(await archive.backlog()).toEqual({ records: 0, oldest: null });

    const note = { name: 'a', seen: at(5), details: { backlog: 3 } };
    await archive.noteAgent({ name: 'a', seen: at(0) });
    await archive.noteAgent(note);
    expect(await archive.agents()).toEqual([note]);
  });

  it('loses no update among writers that open, store and prune at once', async () => {
    const options = await place();
    const writers = await Promise.all([0, 1, 2].map(() => opened(options)));
    const hosts = Array.from({ length: 20 }, (_, n) => `h${n}`);
    let stored = 0;
    await Promise.all(
      writers.map(async (archive, writer) => {
        for (let day = 0; day < 6; day++) {
          const batch = hosts.flatMap((to) => [
            entry(`shared ${to} ${day}`, day * DAY, { to }),
            entry(`${writer} ${to} ${day}`, day * DAY + writer, { to }),
          ]);
          const outcome = await archive.store(writer % 2 ? batch.reverse() : batch);
          stored += outcome.stored;
          if (writer === 0) await archive.prune({ records: days(1) }, at(day * DAY));
        }
      }),
    );
    expect(stored).toBe(6 * 20 * 4);
    for (const name of Object.keys(WIDTHS)) {
      const counts = (await countsOf(writers[0], name)).map(([, count]) => count);
      expect(counts).toEqual(Array(6 * 20).fill(4));
    }
  });

  it('migrates wholly or not at all, and refuses what a newer release has migrated', async () => {
    const options = await place();
    await expect(openArchive({ ...options, create: false })).rejects.toThrow(/There is no archive/);
    const archive = await opened(options);
    const next = 'create table later (n integer)';
    await expect(migrateWith(options, next, 'nonsense')).rejects.toThrow(/syntax/);
    await archive.store([entry('before')]);

    await migrateWith(options, next);
    const refusal = { code: 'archive-newer', message: expect.stringMatching(/newer release/) };
    await expect(openArchive(options)).rejects.toMatchObject(refusal);
    await expect(archive.store([entry('after')])).rejects.toMatchObject(refusal);
    await expect(archive.prune({ records: 0 }, at(9 * DAY))).rejects.toMatchObject(refusal);
    expect(await idsOf(archive)).toEqual(['before']);
  });
}

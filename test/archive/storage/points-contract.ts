import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { sql } from 'kysely';
import { expect, it } from 'vitest';
import { figuresOf } from '../../../src/archive/rollup/index.js';
import { migrate, MIGRATIONS } from '../../../src/archive/storage/migrations.js';
import { openEngine } from '../../../src/archive/storage/open.js';
import { days } from '../../../src/units/time.js';
import { pathOf, store } from '../../analysis/fixture.js';
import { all, at, DAY, entry, MINUTE, opened, T0 } from './support.js';

const WIDTHS = { '5m': 5 * MINUTE, '15m': 15 * MINUTE, '1h': 60 * MINUTE, '1d': DAY };
const ROUTES = [['10.0.0.1', '10.0.0.9'], ['10.0.0.2', '10.0.0.9'], [null]];
const startOf = (record) => Date.parse(record.start);

async function withEngine(options, use) {
  const engine = await openEngine(options);
  const execute = async (statement) => (await sql.raw(statement).execute(engine.db)).rows;
  return use(execute, engine).finally(() => engine.db.destroy());
}

const rowsIn = (options, table) =>
  withEngine(options, (execute) => execute(`select * from ${table}`));

/** Takes away all that version 2 adds. */
const downgrade = (options) =>
  withEngine(options, async (execute) => {
    for (const table of ['digests', 'routes', 'unindexed', 'notes', 'events']) {
      await execute(`drop table ${table}`);
    }
    await execute('alter table tails drop column newest_start');
    await execute('alter table tails drop column newest_key');
    await execute('delete from pathgauge_migrations where version > 1');
  });

/** Puts the rows of the kept SQLite archive into the tables of version 1, on either database. */
const loadVersionOne = (options) =>
  withEngine(options, async (execute, engine) => {
    await migrate(engine, true, MIGRATIONS.slice(0, 1));
    const dump = readFileSync(new URL('version-1.sql', import.meta.url), 'utf8');
    for (const [statement, table] of dump.matchAll(/^INSERT INTO (?!pathgauge)(\w+).*/gm)) {
      if (/^(rec|packets|rollups)/.test(table)) await engine.makeRoom(table, [T0]);
      const translated = statement
        .replace(/X'([0-9A-F]+)'/, "'\\x$1'")
        .replace('VALUES', 'OVERRIDING SYSTEM VALUE VALUES');
      await execute(engine.kind === 'sqlite' ? statement : translated);
    }
  });

/** A delay record and a trace for each step. Steps lie seconds apart at first, and then hours. */
function historyOf(source, kinds) {
  const path = pathOf(source, 'b', { packets: 20, queueNs: 1e6 });
  return kinds.map((kind, step) => {
    const ms = T0 - 60 * MINUTE + step ** 3 * 7000;
    if (kind === 3) return [path.failed(ms), path.failed(ms, { test: 'trace' })];
    const delay = path.delay(ms, { baseNs: 4e6 * (kind - 1), loss: kind / 10 });
    return [delay, path.trace(ms, ROUTES[kind], { reached: kind < 2 })];
  });
}

function expectedPoints(records, widthMs) {
  const intervalOf = (record) => Math.floor(startOf(record) / widthMs) * widthMs;
  return [...new Set(records.map(intervalOf))].map((startMs) => {
    const own = records.filter((record) => intervalOf(record) === startMs);
    const ran = own.filter(({ status }) => status === 'ok');
    const sum = (read) => ran.reduce((total, record) => total + read(record), 0);
    return {
      startMs,
      endMs: startMs + widthMs,
      measured: ran.length,
      failed: own.length - ran.length,
      sent: sum(({ packets }) => packets.sent),
      lost: sum(({ packets }) => packets.lost),
      minNs: ran[0] ? Math.min(...ran.map(({ delayNs }) => delayNs.min)) : null,
      maxNs: ran[0] ? Math.max(...ran.map(({ delayNs }) => delayNs.max)) : null,
      ipdvP95Ns: ran[0] ? Math.round(sum(({ ipdvNs }) => ipdvNs.p95) / ran.length) : null,
    };
  });
}

function expectedRoutes(records, sinceMs) {
  const changes = records
    .filter(({ hops }) => hops)
    .map((record) => ({
      startMs: startOf(record),
      hops: record.hops.map(({ address }) => address),
      reached: record.route.reached,
    }))
    .filter(({ hops }, index, traces) => hops[0] !== traces[index - 1]?.hops[0]);
  return changes.filter((_, index) => !(changes[index + 1]?.startMs <= sinceMs));
}

/** Compares what the archive says of a span with what `stored` itself shows. */
async function expectTrue(archive, source, stored, [sinceMs, untilMs] = [T0 - DAY, T0 + 9 * DAY]) {
  const span = { source, since: new Date(sinceMs), until: new Date(untilMs) };
  const records = [...stored].sort((a, b) => startOf(a) - startOf(b));
  const delays = records.filter(({ test }) => test === 'delay');
  for (const [resolution, widthMs] of Object.entries(WIDTHS)) {
    const filter = { ...span, test: 'delay' };
    const points = (await all(archive.points(filter, resolution))).flatMap((each) => each.points);
    expect(points).toMatchObject(
      expectedPoints(delays, widthMs).filter(({ startMs, endMs }) => {
        return endMs > sinceMs && startMs < untilMs;
      }),
    );
    const rollups = (await all(archive.rollups(filter, resolution))).map(({ rollup }) => {
      const { delayNs, queueingNs } = figuresOf(rollup);
      const [medianNs = null, p95Ns = null] = [delayNs?.median, delayNs?.p95];
      return { medianNs, p95Ns, queueingP95Ns: queueingNs?.p95 ?? null };
    });
    expect(points).toMatchObject(rollups);
  }
  const before = records.filter((record) => startOf(record) < untilMs);
  const within = before.filter((record) => startOf(record) >= sinceMs);
  const latest = (await archive.latest(span)).map(({ id }) => id);
  expect(latest.sort()).toEqual(within.slice(-2).map(({ id }) => id));
  // A list from version 1 is dated by its last trace before the span, not by its first.
  const clipped = ({ startMs, hops, reached }) => [Math.max(startMs, sinceMs), hops, reached];
  expect((await archive.routes(span)).map(clipped)).toEqual(
    expectedRoutes(before, sinceMs).map(clipped),
  );
}

const STEPS = 30;
const histories = fc.record({
  kinds: fc.array(fc.nat(3), { minLength: STEPS, maxLength: STEPS }),
  batches: fc.array(fc.array(fc.nat(STEPS - 1), { maxLength: 7 }), { minLength: 6, maxLength: 6 }),
  span: fc.uniqueArray(fc.nat(STEPS), { minLength: 2, maxLength: 2 }),
});

function scenariosOf(count) {
  return fc.sample(histories, { numRuns: count, seed: 7 }).map(({ kinds, batches, span }, n) => {
    const history = historyOf(`host${n}`, kinds);
    return {
      source: `host${n}`,
      batches: batches.map((steps) => steps.flatMap((step) => history[step])),
      span: span.map((step) => T0 - 60 * MINUTE + step ** 3 * 7000).sort((a, b) => a - b),
    };
  });
}

/** What analysis reads, on either database. `place` gives the options of a new archive. */
export function pointsContract(place) {
  it('gives the points, newest records and routes of records in any order, with doubles', async () => {
    const archive = await opened(await place());
    for (const { source, batches, span } of scenariosOf(5)) {
      for (const batch of batches) await store(archive, batch);
      await expectTrue(archive, source, new Set(batches.flat()));
      await expectTrue(archive, source, new Set(batches.flat()), span);
    }
  });

  it('gives the same from version 1: at once, with more records, and after the backfill', async () => {
    const options = await place();
    const scenarios = scenariosOf(2);
    const old = await opened(options);
    for (const { batches } of scenarios) await store(old, batches.slice(0, 2).flat());
    await old.close();
    await downgrade(options);

    const archive = await opened(options);
    async function expectAll(count) {
      for (const { source, batches, span } of scenarios) {
        await expectTrue(archive, source, new Set(batches.slice(0, count).flat()));
        await expectTrue(archive, source, new Set(batches.slice(0, count).flat()), span);
      }
    }
    await expectAll(2);
    for (const { batches } of scenarios) {
      for (const batch of batches.slice(2)) await store(archive, batch);
    }
    await archive.prune({}, at(0), AbortSignal.timeout(50));
    await expectAll(6);
    await archive.prune({});
    expect(await rowsIn(options, 'unindexed')).toMatchObject([{ name: 'records' }]);
    await expectAll(6);
  });

  it('reads the archive that version 1 wrote', async () => {
    const options = await place();
    await loadVersionOne(options);
    const archive = await opened(options);
    const figures = { sent: 100, lost: 1, minNs: 1000, maxNs: 5000, ipdvP95Ns: null };
    const found = await all(archive.points({}, '5m'));
    expect(found).toMatchObject([
      {
        series: { source: 'a', destination: 'b', test: 'delay', task: 'owd' },
        points: [T0, T0 + 5 * MINUTE].map((startMs) => ({ startMs, ...figures })),
      },
    ]);
    await archive.prune({});
    expect(await all(archive.points({}, '5m'))).toEqual(found);
    await archive.store([entry('late', 1)]);
    expect(await archive.latest()).toMatchObject([{ id: 'second' }]);
    const progress = await archive.progress();
    expect(await archive.progress()).toBe(progress);
    await archive.store([entry('next day', DAY)]);
    expect(await archive.progress()).not.toBe(progress);
    expect(await archive.latest()).toMatchObject([{ id: 'next day' }]);
    expect(await all(archive.points({}, '1d'))).toMatchObject([
      { points: [{ sent: 300 }, { sent: 100 }] },
    ]);
  });

  it('prunes points with their rollups, and keeps the route that is still in force', async () => {
    const options = await place();
    const archive = await opened(options);
    const path = pathOf('a', 'b');
    const ages = [400, 300, 100, 20, 5, 0];
    const traces = ages.map((age) => path.trace(T0 - age * DAY, ROUTES[Number(age < 400)]));
    await store(archive, [...traces, ...ages.map((age) => path.delay(T0 - age * DAY))]);
    const events = [700, 1].map((age) => ({ atMs: T0 - age * DAY, body: `${age}` }));
    await archive.keepNotes('alarms', new Map(), events);
    const rollups = { '5m': days(10), '15m': days(50), '1h': days(200), '1d': days(600) };
    await archive.prune({ packets: 0, records: days(10), rollups }, at(0));
    await store(archive, [path.delay(T0 - 100 * DAY + 1), path.trace(T0 - 90 * DAY, ROUTES[2])]);

    const measured = async (resolution) =>
      (await all(archive.points({ test: 'delay' }, resolution)))[0].points.map((p) => p.measured);
    expect(await Promise.all(Object.keys(WIDTHS).map(measured))).toEqual([
      [1, 1],
      [1, 1, 1],
      [2, 1, 1, 1],
      [1, 1, 2, 1, 1, 1],
    ]);
    const pages = await rowsIn(options, `digests where width = ${WIDTHS['5m']}`);
    expect(Math.min(...pages.map(({ start }) => start))).toBeLessThan(T0);
    expect(Math.min(...pages.map(({ start }) => start))).toBeGreaterThan(T0 - 100 * DAY);
    expect(await archive.routes()).toMatchObject([{ startMs: T0 - 300 * DAY, hops: ROUTES[1] }]);
    expect(await archive.events({ topic: 'alarms' })).toEqual([events[1]]);
    const horizons = await archive.horizons();
    expect(Object.keys(horizons).sort()).toEqual(expect.arrayContaining(['15m', '5m', 'records']));
    expect(horizons.records).toBeGreaterThan(T0 - 20 * DAY);
    expect(horizons.records).toBeLessThanOrEqual(T0 - 10 * DAY);
  });

  it('keeps points and routes true among writers that store at once', async () => {
    const options = await place();
    const writers = await Promise.all([0, 1, 2].map(() => opened(options)));
    const [{ source, batches }] = scenariosOf(1);
    await Promise.all(batches.map((batch, n) => store(writers[n % 3], batch)));
    await expectTrue(writers[0], source, new Set(batches.flat()));
  });

  it('keeps notes and events by topic, whatever their text, and all or nothing', async () => {
    const archive = await opened(await place());
    const odd = `'"; -- \0 \ud800 é😀`;
    const event = (ms, body) => ({ atMs: T0 + ms, body });
    const changes = (notes) => new Map(Object.entries(notes));
    await archive.keepNotes(odd, changes({ [odd]: odd, b: '1', c: '' }), [event(5, odd)]);
    await archive.keepNotes('other', changes({ b: 'kept' }), [event(5, 'other')]);
    await archive.keepNotes(odd, changes({ b: null, c: '2' }), [event(5, 'x'), event(1, 'y')]);
    const refused = archive.keepNotes(odd, changes({ c: '3' }), [event(NaN, 'z')]);
    await expect(refused).rejects.toThrow(/time of an event/);

    expect(await archive.notes(odd)).toEqual(changes({ [odd]: odd, c: '2' }));
    expect(await archive.notes('other')).toEqual(changes({ b: 'kept' }));
    const bodies = async (filter) =>
      (await archive.events({ topic: odd, ...filter })).map(({ body }) => body);
    expect(await bodies({})).toEqual(['x', odd, 'y']);
    expect(await bodies({ since: at(5), limit: 1 })).toEqual(['x']);
    expect(await bodies({ until: at(5) })).toEqual(['y']);
  });
}

import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { timelineOf } from '../../src/analysis/timeline.js';
import { pointOfRecord, pointOfRollup } from '../../src/archive/point.js';
import { merge, rollupOf } from '../../src/archive/rollup/index.js';
import { decodePage, withPoint } from '../../src/archive/storage/digest-codec.js';
import { recordSchema } from '../../src/record/schema.js';
import { days } from '../../src/units/time.js';
import { delayRecord } from '../archive/rollup/records.js';
import { naiveSpread } from '../metrics/traces.js';
import { DAY, every, MINUTE, opened, pathOf, scratch, store, T0 } from './fixture.js';

const path = pathOf('a', 'b', { packets: 10 });

describe('a point', () => {
  it('has the figures of each kind of record', () => {
    const clock = { synchronized: false, errorNs: null, stepped: true };
    const records = [
      path.delay(T0, { baseNs: 7e6, noiseNs: 0, loss: 0.2, fields: { clock } }),
      path.rtt(T0, { baseNs: 9e6, noiseNs: 0 }),
      path.udp(T0, { bps: 5e8 }),
      path.trace(T0, ['10.0.0.1', null]),
      path.failed(T0),
      path.failed(T0, { status: 'deferred' }),
      path.udp(T0, { loss: 0.5, fields: { series: { kind: 'search', id: 's', step: 0 } } }),
    ];
    expect(records.map((record) => pointOfRecord(recordSchema.parse(record)))).toMatchObject([
      { endMs: T0 + MINUTE, lost: 2, medianNs: 7e6, unsynchronized: 1, clockEvents: 1 },
      { measured: 1, minNs: 9e6, queueingP95Ns: 0, throughputBps: null },
      { minNs: null, throughputBps: 5e8 },
      { measured: 1, sent: 0 },
      { measured: 0, failed: 1, sent: 0, lost: 0, medianNs: null },
      { measured: 0, failed: 0 },
      { sent: 0, lost: 0, throughputBps: null },
    ]);
  });

  it("has the percentiles of all an interval's packets, within the sketches' error", () => {
    const delays = fc
      .tuple(fc.integer({ min: -1e9, max: 1e9 }), fc.array(fc.nat(1e7), { minLength: 1 }))
      .map(([base, waits]) => waits.map((wait) => base + wait));
    const property = fc.property(fc.array(delays, { minLength: 1 }), (lists) => {
      const rollup = lists.map((list) => rollupOf(delayRecord(list))).reduce(merge);
      const point = pointOfRollup(rollup, 0, 1);
      const { min, median, p95, max } = naiveSpread(lists.flat());
      const queueing = naiveSpread(lists.flatMap((of) => of.map((ns) => ns - Math.min(...of))));
      expect(point).toMatchObject({ minNs: min, maxNs: max });
      expect(Math.abs(point.medianNs - median)).toBeLessThanOrEqual(1 + (median - min) / 60);
      expect(Math.abs(point.p95Ns - p95)).toBeLessThanOrEqual(1 + (p95 - min) / 60);
      expect(Math.abs(point.queueingP95Ns - queueing.p95)).toBeLessThanOrEqual(queueing.p95 / 120);
    });
    fc.assert(property, { seed: 7 });
  });

  it('comes back from its page exactly, and a page that is cut short is refused', () => {
    const figure = fc.option(fc.oneof(fc.maxSafeInteger(), fc.double({ min: 1, noNaN: true })));
    const figures = fc.record({ sent: fc.maxSafeNat(), minNs: figure, throughputBps: figure });
    const writes = fc.array(fc.tuple(fc.nat(23), figures), { minLength: 1, maxLength: 40 });
    const plain = pointOfRecord(path.delay(T0));
    const property = fc.property(writes, (all) => {
      const expected = [];
      let page = new Uint8Array(0);
      for (const [place, some] of all) {
        expected[place] = { ...plain, ...some, startMs: 100 + place, endMs: 101 + place };
        page = withPoint(page, place, expected[place]);
      }
      expect(decodePage(page, 100, 1)).toEqual(expected.filter(Boolean));
      expect(() => decodePage(page.subarray(0, -1), 100, 1)).toThrow(SyntaxError);
    });
    fc.assert(property, { seed: 7 });
  });
});

describe('a timeline', () => {
  async function viewer(records) {
    const archive = await opened({ data: scratch() });
    await store(archive, records);
    async function view(fromMs, toMs, most) {
      const span = { since: new Date(T0 + fromMs), until: new Date(T0 + toMs) };
      const { resolution, series } = await timelineOf(archive, span, { most });
      return [resolution, ...series.map(({ points }) => points.length)];
    }
    return { archive, view };
  }

  it('is as fine as the number of points allows', async () => {
    const { view } = await viewer(every(MINUTE, T0, T0 + 120 * MINUTE, (ms) => path.delay(ms)));
    expect(await view(0, 120 * MINUTE, 120)).toEqual(['record', 120]);
    expect(await view(0, 120 * MINUTE, 119)).toEqual(['5m', 24]);
    expect(await view(0, 120 * MINUTE, 23)).toEqual(['15m', 8]);
    expect(await view(0, DAY, 24)).toEqual(['1h', 2]);
    expect(await view(-400 * DAY, DAY, 24)).toEqual(['1d', 1]);
    expect(await view(MINUTE, 4 * MINUTE, 3)).toEqual(['record', 3]);
    expect(await view(MINUTE, 4 * MINUTE, 2)).toEqual(['5m', 1]);
    expect(await view(DAY, 2 * DAY, 100)).toEqual(['record']);
    await expect(view(0, DAY, 0)).rejects.toThrow(/at least one point/);
  });

  it('is coarser where retention has cut into the span', async () => {
    const { archive, view } = await viewer(every(DAY, T0, T0 + 6 * DAY, (ms) => path.delay(ms)));
    const rollups = { '5m': days(3), '15m': days(4), '1h': days(5), '1d': days(5) };
    await archive.prune({ records: days(2), rollups }, BigInt(T0 + 6 * DAY) * 1_000_000n);
    expect(await view(4 * DAY, 6 * DAY, 9999)).toEqual(['record', 2]);
    expect(await view(3 * DAY, 6 * DAY, 9999)).toEqual(['5m', 3]);
    expect(await view(2 * DAY, 6 * DAY, 9999)).toEqual(['15m', 4]);
    expect(await view(0, 6 * DAY, 9999)).toEqual(['1h', 5]);
  });
});

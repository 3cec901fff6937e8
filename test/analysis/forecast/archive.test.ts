import { describe, expect, it, vi } from 'vitest';
import { transferSeconds } from '../../../src/analysis/cost/transfer.js';
import { costCommand } from '../../../src/cli/commands/cost.js';
import { forecastCommand } from '../../../src/cli/commands/forecast.js';
import { runProgram } from '../../../src/cli/program.js';
import { cost, forecast } from '../../../src/index.js';
import { parseMesh } from '../../../src/mesh/mesh.js';
import { call, get, serve } from '../../web/site.js';
import { DAY, every, MINUTE, opened, pathOf, scratch, store, T0 } from '../fixture.js';

const HOUR = 60 * MINUTE;
const NOW = T0 + 30 * DAY;
const SILENT = { error: { code: 'timeout', owner: 'network' } };

let serial = 0;
function rate(source, test, atMs, bps, fields = {}, { to = 'fra', durationMs = 10_000 } = {}) {
  const throughput = { sendBps: bps, receiveBps: bps, wireBps: null };
  const own = { id: `${serial++}`, test, task: test, packets: undefined, throughput, ...fields };
  return pathOf(source, to).udp(atMs, { packets: 1, durationMs, fields: own });
}
/** Eight hours of them, the last an hour before `endMs`. */
const hourly = (make, endMs = NOW) => every(HOUR, endMs - 8 * HOUR, endMs, make);
const tcp = (source, bps, endMs?) => hourly((ms) => rate(source, 'tcp', ms, bps), endMs);
const lately = (make) => every(MINUTE, NOW - 8 * MINUTE, NOW, make);
const rtt = (source, baseNs, settings = {}) => {
  const path = pathOf(source, 'fra', { baseNs, noiseNs: 0, ...settings });
  return lately((ms) => path.rtt(ms));
};

async function filled(...records) {
  const data = scratch();
  const archive = await opened({ data });
  await store(archive, records.flat());
  const costs = (options = {}) =>
    cost(archive, { size: '10GB', destination: 'fra', nowMs: NOW, ...options });
  const forecasts = (options = {}) => forecast(archive, { nowMs: NOW, ...options });
  return { data, archive, costs, forecasts };
}

const note = (pattern) => expect.arrayContaining([expect.stringMatching(pattern)]);

describe('forecast', () => {
  it('gives each figure, and reads a failed test as neither loss nor a rate of zero', async () => {
    const path = pathOf('ams', 'fra', { baseNs: 4e6, noiseNs: 0, loss: 0.02 });
    const failures = ['delay', 'tcp'].map((test) => path.failed(NOW - 1000, { test }));
    const delays = lately((ms) => path.delay(ms));
    const { forecasts } = await filled(delays, rtt('ams', 9e6), tcp('ams', 8e8), failures);
    expect(await forecasts()).toMatchObject([
      { figure: 'delay', value: 4e6, unit: 'ns', status: 'ok', notes: note(/newest test failed/) },
      { figure: 'loss', value: 2, unit: '%', samples: 8 },
      { figure: 'rtt', value: 9e6 },
      { figure: 'loss', value: 0, notes: ['of the round trip'] },
      { figure: 'throughput', value: 8e8, error: 0, bound: null, ageMs: HOUR - 10_000 },
    ]);
  });

  it('says what is stale or too short, and reads nothing after the time asked', async () => {
    const { forecasts } = await filled(tcp('ams', 8e8, NOW - 20 * DAY), tcp('lon', 1e8).slice(3));
    expect(await forecasts()).toMatchObject([
      { status: 'stale', value: 8e8, notes: note(/^stale: no sample for 20 d/) },
      { status: 'too-little-history', value: null, error: null, notes: note(/5 samples/) },
    ]);
    expect(await forecasts({ nowMs: NOW - 20 * DAY - 2 * HOUR })).toMatchObject([
      { status: 'ok', samples: 6 },
      { status: 'too-little-history', samples: 0 },
    ]);
  });

  it('expects the mean of loss that comes in bursts, and leaves out a stepped clock', async () => {
    const path = pathOf('ams', 'fra', { packets: 10, noiseNs: 0 });
    const stepped = { baseNs: 9e9, fields: { clock: { synchronized: true, stepped: true } } };
    const { forecasts } = await filled(
      every(7 * MINUTE, NOW - 700 * MINUTE, NOW, (ms, at) =>
        path.delay(ms, at % 10 === 3 ? { loss: 0.5, ...stepped } : {}),
      ),
    );
    const [delay, loss] = await forecasts();
    expect(delay).toMatchObject({ value: 5e6, error: 0, samples: 90 });
    expect(loss.value).toBeCloseTo(5, 0);
  });

  it('takes rollups of a long history, and looks ahead along the day', async () => {
    const made = pathOf('ams', 'fra', { packets: 1, noiseNs: 0 });
    const at = (ms) => made.rtt(ms, { baseNs: ms % DAY < 12 * HOUR ? 10e6 : 30e6 });
    const { forecasts } = await filled(every(MINUTE, NOW - 3 * DAY, NOW, at));
    const [morning] = await forecasts({ figure: 'rtt', ahead: '6h' });
    expect(morning).toMatchObject({ resolution: '5m', forMs: NOW + 6 * HOUR, samples: 864 });
    expect(morning.value / 10e6).toBeCloseTo(1, 1);
  });

  it('tells the kinds of rate apart', async () => {
    const steps = (source, kind, make) =>
      hourly((ms) =>
        [0, 1, 2].map((step) => {
          const [bps, fields] = make(step);
          const series = { kind, id: `${ms}`, step };
          return rate(source, 'udp', ms + step * 10_000, bps, { series, ...fields });
        }),
      );
    const udp = (source, bps, parameters, fields = {}) =>
      hourly((ms) => rate(source, 'udp', ms, bps, { parameters, ...fields }));
    const { forecasts } = await filled(
      udp('a', 1e7, { rate: 1e7 }),
      udp('b', 6e8, { rate: 1e9 }),
      udp('c', 6e8, { rate: 'max' }, { limitedBy: 'sender' }),
      steps('d', 'sweep', (step) => [
        [1e8, 3e8, 2.9e8][step],
        { parameters: { rate: 1e8 + step * 2e8 } },
      ]),
      steps('e', 'search', (step) => [
        9e8,
        step === 2 && { search: { rateBps: 4e8, limit: 'path' } },
      ]),
      hourly((ms) => rate('f', 'tcp', ms, 5e7, { parameters: { rateBps: 6e7 } })),
      tcp('g', 7e8),
      rate('g', 'tcp', NOW - 90 * MINUTE, 1e6, { parameters: { rateBps: 1e6 } }),
    );
    const rows = (await forecasts()).map((row) => [row.kind, row.value, row.bound, row.samples]);
    expect(rows).toEqual([
      ['udp', 1e7, 'at-least', 8],
      ['udp', 6e8, null, 8],
      ['udp', 6e8, 'at-least', 8],
      ['udp-sweep', 3e8, null, 8],
      ['udp-search', 4e8, null, 8],
      ['tcp', 5e7, 'at-least', 8],
      ['tcp', 7e8, null, 8],
    ]);
  });
});

describe('cost', () => {
  it('puts fresh before stale, down and unknown, by the way from source to destination', async () => {
    const { costs } = await filled(
      tcp('ams', 1e8),
      tcp('lon', 8e8),
      tcp('old', 9e9, NOW - 20 * DAY),
      tcp('cut', 9e9),
      rtt('cut', 1e6, { loss: 1 }),
      hourly((ms) => rate('fra', 'tcp', ms, 9e9, {}, { to: 'back' })),
      hourly((ms) => pathOf('refused', 'fra').failed(ms, { test: 'tcp' })),
    );
    const sources = ['typo', 'refused', 'back', 'cut', 'old', 'ams', 'lon', 'fra'];
    expect(await costs({ sources })).toMatchObject([
      { source: 'fra', status: 'local', seconds: 0 },
      { source: 'lon', status: 'ok', seconds: 100, kind: 'tcp', ageMs: HOUR - 10_000 },
      { source: 'ams', status: 'ok', seconds: 800 },
      { source: 'old', status: 'stale', notes: note(/^stale/) },
      { source: 'cut', status: 'down', seconds: null, notes: note(/lost every packet/) },
      { source: 'back', status: 'unknown', seconds: null, notes: note(/in this direction/) },
      { source: 'refused', status: 'unknown', seconds: null, notes: note(/tcp failed/) },
      { source: 'typo', status: 'unknown', seconds: null },
    ]);
    expect((await costs()).map(({ source }) => source).join()).toBe('lon,ams,old,cut,refused');
    expect((await costs({ maxAge: '30d' }))[0]).toMatchObject({ source: 'old', status: 'ok' });
  });

  it('is bound by round trips for a small transfer', async () => {
    // Windows of 10, 20 and 40 segments, and two round trips to begin and end.
    expect(transferSeconds(70 * 1448, 1e12, 100e6)).toBeCloseTo(0.4, 4);
    const { costs } = await filled(
      ...[tcp('far', 9e9), rtt('far', 150e6), tcp('near', 1e8), rtt('near', 2e6)],
      tcp('blind', 9e9),
    );
    expect(await costs({ size: '10kB' })).toMatchObject([
      { source: 'near', seconds: expect.closeTo(0.0048, 6) },
      { source: 'far', seconds: expect.closeTo(0.3, 4) },
      { source: 'blind', bound: 'at-least', notes: note(/no round trip/) },
    ]);
    expect((await costs({ size: '1TB' })).at(-1).source).toBe('near');
  });

  it('adds the two one-way delays, whatever the offset, and trusts no single one with it', async () => {
    const fields = { clock: { synchronized: false, errorNs: null } };
    const delay = (from, to, baseNs) =>
      pathOf(from, to, { baseNs, noiseNs: 0, fields }).delay(NOW - MINUTE);
    const { costs } = await filled(
      ...[delay('ams', 'fra', 1005e6), delay('fra', 'ams', -995e6), delay('lon', 'fra', 1005e6)],
    );
    expect((await costs()).map(({ roundTripNs }) => roundTripNs)).toEqual([10e6, null]);
  });

  it('takes the data that is most like a transfer, and names a bound as one', async () => {
    const slow = (source) => rate(source, 'udp', NOW - HOUR, 1e7, { parameters: { rate: 1e7 } });
    const flood = (source) => rate(source, 'udp', NOW - HOUR, 9e8, { parameters: { rate: 'max' } });
    const tiny = (source) => rate(source, 'gridftp', NOW - MINUTE, 2e6, {}, { durationMs: 200 });
    const capacity = { lowBps: 1.5e9, highBps: 1.5e9 };
    const { costs } = await filled(
      ...[tcp('a', 8e8), slow('a'), flood('a'), tiny('a')],
      ...[tcp('b', 8e8), rate('b', 'gridftp', NOW - 90 * MINUTE, 4e8)],
      ...[slow('c'), tiny('c')],
      rate('d', 'capacity', NOW - HOUR, null, { capacity, available: null }),
      ...[flood('e'), rtt('e', 100e6, { loss: 0.06 })],
    );
    expect(await costs()).toMatchObject([
      { source: 'a', kind: 'tcp', seconds: 100, bound: null },
      { source: 'b', kind: 'gridftp', seconds: 200, predictor: null, highSeconds: null },
      { source: 'c', kind: 'udp', seconds: 8000, bound: 'at-most' },
      // Five segments in each round trip: the root of 1.5 / 0.06.
      { source: 'e', rateBps: 579_200, notes: note(/6% loss holds/) },
      { source: 'd', kind: 'capacity', rateBps: 1.448e9, bound: 'at-least' },
    ]);
  });

  it('tells an outage from a filter and from one that is over', async () => {
    const dead = (from, to, test, atMs) => pathOf(from, to, { loss: 1 })[test](atMs);
    const { costs } = await filled(
      ...['acks', 'filter', 'over', 'silent'].map((source) => tcp(source, 8e8)),
      ...[dead('fra', 'acks', 'delay', NOW - MINUTE), pathOf('acks', 'fra').delay(NOW - 1000)],
      ...[NOW - 2 * HOUR, NOW - MINUTE].map((ms) => dead('filter', 'fra', 'rtt', ms)),
      dead('over', 'fra', 'delay', NOW - 3 * HOUR),
      pathOf('silent', 'fra').failed(NOW - MINUTE, { test: 'tcp', ...SILENT }),
    );
    const statuses = Object.fromEntries((await costs()).map((row) => [row.source, row.status]));
    expect(statuses).toEqual({ acks: 'down', filter: 'ok', over: 'ok', silent: 'down' });
  });

  it("matches a log's names and addresses to the mesh, or to aliases", async () => {
    const mesh = await parseMesh(
      `hosts: { ams: { address: se.ams.example }, fra: { address: '2001:db8::2' } }
tasks: { delay: { test: delay, schedule: hades, report: 1m } }`,
      '/mesh.yaml',
    );
    const { costs } = await filled(
      rate('SE.ams.example', 'gridftp', NOW - HOUR, 8e8, {}, { to: '2001:db8:0::2' }),
    );
    const found = [{ source: 'ams', seconds: 100 }];
    expect(await costs({ mesh })).toMatchObject(found);
    expect(await costs({ sources: ['ams'] })).toMatchObject([{ status: 'unknown' }]);
    const alias = ['se.ams.example=ams', '[2001:db8::2]=fra'];
    expect(await costs({ sources: ['ams'], alias })).toMatchObject(found);
  });

  it('names the cause of a wrong call', async () => {
    const { costs } = await filled();
    for (const [options, message] of [
      [{ size: undefined }, /needs a size/],
      [{ size: -1 }, /size/],
      [{ destination: undefined }, /needs a destination/],
      [{ sources: ['a', ''] }, /name is empty/],
      [{ sources: Array.from({ length: 257 }, (_, at) => `h${at}`) }, /at most 256/],
      [{ alias: 'ams' }, /NAME=HOST/],
      [{ nowMs: NaN }, /nowMs/],
    ]) {
      await expect(costs(options)).rejects.toThrow(message);
    }
  });
});

async function run(...words) {
  const printed = { stdout: '', stderr: '' };
  const spies = Object.keys(printed).map((name) =>
    vi.spyOn(process[name], 'write').mockImplementation((text, done) => {
      printed[name] += text;
      done?.();
      return true;
    }),
  );
  const status = await runProgram([forecastCommand, costCommand], words);
  for (const spy of spies) spy.mockRestore();
  return { status, ...printed };
}

it('prints text, JSON and CSV without a mesh file', async () => {
  const { data } = await filled(tcp('ams', 8e8));
  const common = ['--data', data, '--until', new Date(NOW).toISOString()];
  const costs = (...more) => run('cost', ...common, '--size', '10GB', '--to', 'fra', ...more);
  expect((await costs('=x\u001b', 'ams')).stdout).toMatch(
    /^10 GB to fra\n.*\nams +1.67 min +800 Mbit\/s +tcp +8 +59.8 min\n=x\\u001b +unknown /,
  );
  expect(JSON.parse((await costs('--json', '--max-age', '1m')).stdout).status).toBe('stale');
  expect((await costs('--format', 'csv', '--from', '=x,ams')).stdout).toMatch(
    /\nams,fra,10000000000,ok,100,.*\n'=x,fra,10000000000,unknown,,/,
  );
  expect(await run('cost', ...common)).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/Give --size/),
  });
  const forecasts = (...more) => run('forecast', ...common, ...more);
  expect((await forecasts()).stdout).toMatch(/ams → fra .* throughput +800 Mbit\/s +±0 bit\/s/);
  expect(JSON.parse((await forecasts('--json', '--ahead', '0')).stdout).forMs).toBe(NOW);
  expect((await forecasts('--format', 'csv')).stdout).toMatch(/\nams,fra,tcp,tcp,throughput,/);
  expect(await forecasts('--figure', 'loss')).toMatchObject({ status: 1, stdout: '' });
});

it('answers over HTTP, within limits', async () => {
  const web = await serve((await filled(tcp('ams', 8e8))).archive);
  const path = { source: 'ams', destination: 'fra', until: NOW };
  const asked = { size: '10GB', destination: 'fra', sources: 'lon,ams', until: NOW };
  expect((await get(web, 'forecast', path)).forecasts).toMatchObject([{ value: 8e8 }]);
  expect((await get(web, 'cost', asked)).costs).toMatchObject([
    { seconds: 100 },
    { seconds: null },
  ]);
  expect(await (await call(web, 'cost.csv', asked)).text()).toMatch(/\nlon,fra,\d+,unknown/);
  await expect(get(web, 'forecast', { ...path, history: '32d' })).rejects.toThrow(/400.*history: /);
  await expect(get(web, 'cost', { ...asked, size: 'big' })).rejects.toThrow(/400.*size: /);
});

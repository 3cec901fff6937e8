import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { availability, linkStates } from '../../../src/analysis/links/index.js';
import { pathStates } from '../../../src/analysis/states.js';
import { snmp } from '../../../src/index.js';
import { parseMesh } from '../../../src/mesh/mesh.js';
import { csvFormat } from '../../../src/outputs/csv.js';
import { Exporter } from '../../../src/outputs/prometheus/exporter.js';
import { octetsBetween, uptimeBreak } from '../../../src/probes/snmp/counters.js';
import { START_MS, World } from '../../alarms/world.js';
import { all, DAY, every, MINUTE, opened, scratch, store } from '../../analysis/fixture.js';
import { fakeDevice } from './device.js';

async function poll(rows, { ticks, ...options } = {}) {
  const { target, communityFile } = await fakeDevice(rows, ticks);
  const records = await snmp(target, { communityFile, duration: '2s', cache: '0s', ...options });
  return Object.fromEntries(records.map((each) => [each.destination.name.slice(10), each]));
}
const wide = (name, in64, more) => ({ name, in64, out64: 5n, ...more });
const noRate = (code) => ({
  status: 'partial',
  error: { code },
  interface: { oper: 'up', receive: { bytes: null, rateBps: null, utilisationPercent: null } },
});
const bytes = (count, more) => ({ interface: { receive: { bytes: count, ...more } } });

describe('counters', () => {
  it('give a figure only where it is certain', async () => {
    const found = await poll([
      [
        1,
        wide('huge', 2n ** 63n + 1n, { errors: 2 ** 32 - 1 }),
        { in64: 2n ** 63n + 8n, errors: 2 },
      ],
      [2, wide('wrap64', 2n ** 64n - 100n), { in64: 900n, discards: 4, lastChange: 77 }],
      [3, { name: 'wrap32', in32: 2 ** 32 - 100 }, { in32: 900 }],
      [4, { name: 'fast32', in32: 100, mbps: 40_000 }, { in32: 900 }],
      [5, { name: 'mute32', in32: 100, mbps: 0 }, { in32: 900 }],
      [6, { name: 'reset32', in32: 1e9 }, { in32: 900 }],
      [7, wide('reset64', 5000n), { in64: 900n }],
      [8, wide('cleared', 100n), { in64: 900n, discontinuity: 5 }],
      [9, wide('left', 100n), { name: 'right', in64: 900n }],
      [10, wide('right', 100n), { name: 'left', in64: 900n }],
      [11, wide('liar', 0n, { mbps: 1, errors: 50 }), { in64: 10n ** 9n, errors: 0 }],
      [12, wide('gone', 0n), { name: 'new' }],
      [13, wide('hollow', 0n, { out64: 0n, in32: 100 }), { in32: 900 }],
    ]);
    expect(found).toMatchObject({
      huge: bytes(7, { errors: 3 }),
      wrap64: { interface: { flapped: true, receive: { bytes: 1000, discards: 4 } } },
      wrap32: { interface: { flapped: false, counterBits: 32, receive: { bytes: 1000 } } },
      fast32: noRate('counter-width'),
      mute32: noRate('counter-width'),
      reset32: noRate('counter-reset'),
      reset64: noRate('counter-reset'),
      cleared: noRate('discontinuity'),
      left: noRate('renumbered'),
      right: noRate('renumbered'),
      liar: {
        ...bytes(1e9, { utilisationPercent: null, errors: null }),
        warnings: [{ code: 'speed' }],
      },
      new: noRate('new-interface'),
      hollow: bytes(800),
    });
    const { start, end, interface: figures } = found.wrap32;
    const spanSeconds = (Date.parse(end) - Date.parse(start)) / 1000;
    expect(figures.receive.rateBps / (8000 / spanSeconds)).toBeCloseTo(1, 1);
  });

  it('give none across a restart or a wrap of the uptime, and follow the choice', async () => {
    const rows = [1, 2, 3].map((index) => [index, wide(`eth${index}`, 1n), { in64: 900n }]);
    const [restarted, wrapped, limited] = await Promise.all([
      poll(rows, { ticks: [1e6, 0], ifName: ['ETH1', 'eth9'], ifIndex: 3 }),
      poll(rows, { ticks: [2 ** 32 - 190, 2 ** 32 - 190], duration: '3s' }),
      poll(rows, { limit: 2 }),
    ]);
    expect(restarted).toMatchObject({
      '': { status: 'partial', device: { interfaces: 3 } },
      ETH1: noRate('device-restart'),
      eth3: noRate('device-restart'),
      eth9: { status: 'failed', error: { code: 'interface' } },
    });
    expect(wrapped.eth1).toMatchObject(noRate('uptime-wrap'));
    expect(Object.keys(limited)).toEqual(['', 'eth1', 'eth2']);
    expect(limited[''].warnings).toMatchObject([{ code: 'interfaces' }]);
  });

  it('show a restart even where the uptime has grown', () => {
    const at = (seconds, ticks) => ({ fromNs: seconds * 1e9, toNs: seconds * 1e9 + 1e6, ticks });
    expect(uptimeBreak(at(0, 2000), at(300, 32_000))).toBeUndefined();
    expect(uptimeBreak(at(0, 2000), at(300, 25_000))).toBe('device-restart');
    expect(uptimeBreak(at(0, 2000), at(300, 95_000))).toBe('other-device');
  });

  it('never miscount what a line can carry, however often they wrap', () => {
    const amount = fc.bigInt(0n, 2n ** 34n);
    const start = fc.oneof(
      amount,
      amount.map((below) => 2n ** 64n - 1n - below),
    );
    fc.assert(
      fc.property(start, amount, amount, fc.constantFrom(32, 64), (from, sent, spare, bits) => {
        const shown = (count) => count % 2n ** BigInt(bits);
        const most = Number(sent + spare);
        expect(octetsBetween(shown(from), shown(from + sent), bits, most)).toBe(
          bits === 32 && most >= 2 ** 32 ? 'counter-width' : Number(sent),
        );
      }),
    );
  });
});

const MESH = `
hosts: { noc: 10.0.0.1, edge: { address: 10.0.0.9, agent: false }, core: { address: 10.0.0.8, agent: false } }
tasks:
  ports: { test: snmp, to: [edge, core], community-file: secret }
`;
const meshOf = (more) => parseMesh(MESH + more, '/mesh.yaml');

/** The minute before `endMs` on a line of 1 Gbit/s. */
function polled(end, endMs, { percent = 10, ...fields } = {}) {
  const traffic = (utilisationPercent) => ({
    bytes: utilisationPercent * 75e6,
    rateBps: utilisationPercent * 1e7,
    utilisationPercent,
    errors: 2,
    discards: 0,
  });
  return {
    format: 1,
    id: `${end} ${endMs}`,
    test: 'snmp',
    task: 'ports',
    status: 'ok',
    source: { name: 'noc', address: null },
    destination: { name: end, address: null },
    start: new Date(endMs - MINUTE).toISOString(),
    end: new Date(endMs).toISOString(),
    parameters: { reportNs: 60e9 },
    interface: {
      ...{ name: end.slice(5), index: 1, alias: null, oper: 'up', admin: 'up', flapped: false },
      ...{ speedBps: 1e9, counterBits: 64, spanErrorNs: 0, receive: traffic(percent) },
      ...{ send: traffic(1), ...fields },
    },
  };
}

describe('the records', () => {
  it('keep interfaces apart in the archive and the outputs, and are no paths', async () => {
    const nowMs = Date.now();
    const records = [polled('edge/a', nowMs), polled('edge/Gi0/1', nowMs, { percent: 90 })];
    const archive = await opened({ data: scratch() });
    await store(archive, records);
    expect(await archive.latest()).toHaveLength(2);
    const [{ rollup }] = await all(archive.rollups({ destination: 'edge/Gi0/1' }, '5m'));
    const name = 'interface.receive.utilisationPercent';
    expect(rollup.gauges).toContainEqual({ name, count: 1, min: 90, sum: 90, max: 90 });
    expect(await pathStates(archive, { mesh: await meshOf('') })).toEqual([]);
    expect(await linkStates(archive, await meshOf(''))).toEqual([]);

    const [head, row] = csvFormat.record(records[1], true).split('\n');
    expect(row.split(',')[head.split(',').indexOf(name)]).toBe('90');
    const exporter = new Exporter({ log: console });
    for (const record of records) exporter.observe(record);
    const text = await exporter.metrics();
    expect(text).toMatch(/interface_utilisation_ratio{.*"edge\/a",direction="receive"} 0.1\n/);
    expect(text).toMatch(/interface_bytes_per_second{.*Gi0\/1",direction="receive"} 112500000\n/);
  });

  it('raise alarms for single interfaces, outside maintenance', async () => {
    const mesh = await meshOf(`
alarms:
  full: { figure: utilisation, above: 80%, to: edge, window: 2m, for: 2m }
  down: { figure: interface-down, above: 50%, window: 2m, for: 2m }
links:
  worked-on: { interface: core/c, ends: [x, y] }
maintenance:
  work: { start: 2026-03-01 00:00, end: 2026-03-03 00:00, links: worked-on }`);
    const world = new World(mesh, { self: 'noc' });
    const ends = {
      'edge/a': {},
      'edge/b': { percent: 95 },
      'core/a': { oper: 'down', percent: 95 },
      'core/b': { oper: 'down', admin: 'down' },
      'core/c': { oper: 'down' },
    };
    for (; world.nowMs < START_MS + 10 * MINUTE; world.nowMs += 10_000) {
      if (world.nowMs % MINUTE === 0) {
        for (const [end, how] of Object.entries(ends)) world.deliver(polled(end, world.nowMs, how));
      }
      world.step();
    }
    expect(
      world.notices.map(({ rule, paths }) => [rule, ...paths.map((p) => p.destination)]),
    ).toEqual([
      ['full', 'edge/b'],
      ['down', 'core/a'],
    ]);
  });

  it("give a segment's state and its availability", async () => {
    const mesh = await meshOf(`
links:
  line: { interface: [edge/a, core/a] }
  spur: { interface: EDGE/b, ends: [edge, campus] }`);
    const startMs = Date.parse('2026-03-01T00:00Z');
    const at = (minute) => startMs + minute * MINUTE;
    const archive = await opened({ data: scratch() });
    await store(
      archive,
      every(MINUTE, at(-10), at(121), (ms) => {
        const minute = (ms - startMs) / MINUTE;
        if (minute >= 60 && minute < 75) return [];
        const oper = minute >= 20 && minute < 30 ? 'lowerLayerDown' : 'up';
        return [polled('edge/a', ms, { flapped: minute === 100 }), polled('core/a', ms, { oper })];
      }),
    );
    const stateAt = async (minute) => {
      const [line] = await linkStates(archive, mesh, at(minute) - MINUTE / 2);
      return [line.oper, line.reason];
    };
    expect(await stateAt(10)).toEqual(['Up', null]);
    expect(await stateAt(25)).toEqual(['Down', 'core/a: lowerLayerDown']);
    expect(await stateAt(70)).toEqual(['Unknown', expect.stringMatching(/no poll since/)]);
    expect(await stateAt(100)).toEqual(['Degraded', 'edge/a: went down and came back']);

    const month = async (effort) =>
      (await availability(archive, mesh, '2026-03', { nowMs: at(120), effort })).links;
    const [line, spur] = await month();
    expect(line).toMatchObject({
      ends: ['edge', 'core'],
      upMs: 94 * MINUTE,
      degradedMs: MINUTE,
      downMs: 10 * MINUTE,
      uncertainMs: 15 * MINUTE,
      estimatedMs: 0,
    });
    expect(spur).toMatchObject({ uncertainMs: 120 * MINUTE, availabilityPercent: null });
    const [rough] = await month(100);
    expect(rough.estimatedMs).toBeGreaterThan(0);
    expect([rough.downMs, rough.uncertainMs]).toEqual([10 * MINUTE, 15 * MINUTE]);
    await archive.prune({ records: DAY * 1e6 }, BigInt(at(5 * 1440)) * 1_000_000n);
    expect(await all(archive.records())).toEqual([]);
    expect((await month())[0]).toMatchObject({ downMs: 10 * MINUTE, degradedMs: MINUTE });
  });
});

it.each([
  ['  bare: { test: snmp, to: edge }', /"community-file" for SNMP v2c/],
  ['  half: { test: snmp, to: edge, user: noc }', /"user" needs "auth-file"/],
  ['  both: { test: snmp, to: edge, community-file: c, duration: 5s }', /no "duration"/],
  ['links: { l: { interface: eth0, ends: [a, b] } }', /as in edge\/eth0/],
  ['links: { l: { interface: egde/eth0, ends: [a, b] } }', /Did you mean "edge"/],
  ['links: { l: { interface: edge/eth0 } }', /two different ends/],
  ['links: { l: { interface: edge/eth0, between: [noc, edge] } }', /either hosts or "interface"/],
])('refuses %s in a mesh file', (text, cause) => expect(meshOf(text)).rejects.toThrow(cause));

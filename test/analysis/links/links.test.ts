import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { availability, availabilityCsv, linkStates } from '../../../src/analysis/links/index.js';
import { inMaintenance, maintenanceOf } from '../../../src/analysis/maintenance.js';
import { linksCommand } from '../../../src/cli/commands/links.js';
import { print } from '../../../src/cli/terminal.js';
import { parseMesh } from '../../../src/mesh/mesh.js';
import { DAY, every, MINUTE, opened, pathOf, scratch, store, T0 } from '../fixture.js';

vi.mock('../../../src/cli/terminal.js');

const HOUR = 60 * MINUTE;
const HEAD = `hosts: { a: 192.0.2.1, b: 192.0.2.2, c: 192.0.2.3, d: 192.0.2.4 }
tasks: { delay: { test: delay, report: 1m } }
`;
const meshOf = (text = '', head = HEAD) => parseMesh(head + text, 'mesh.yaml');
const STITCHED = 'links: { e2e: { segments: { west: [a, b], east: [c, b] } } }\n';

async function archiveOf(records, data = scratch()) {
  const archive = await opened({ data });
  await store(archive, records);
  return archive;
}

/** Both directions. `lossAt` takes a record's number, and gives a share, 'failed' or null for none. */
function pair(one, other, { from = T0, to, step = MINUTE, ...settings }, lossAt = () => 0) {
  return [pathOf(one, other), pathOf(other, one)].flatMap((path) =>
    every(step, from, to, (ms, number) => {
      const loss = lossAt(number);
      if (loss === null) return [];
      return loss === 'failed'
        ? path.failed(ms)
        : path.delay(ms, { packets: 10, loss, ...settings });
    }),
  );
}

const minutesOf = (row) =>
  Object.fromEntries(
    ['up', 'degraded', 'down', 'uncertain', 'maintenance', 'estimated']
      .map((name) => [name, row[`${name}Ms`] / MINUTE])
      .filter(([, minutes]) => minutes !== 0),
  );

describe('maintenance', () => {
  const at = Date.parse;

  test('covers what it names, from its start up to its end', async () => {
    const mesh = await meshOf(`${STITCHED}maintenance:
  host: { start: 2024-03-01 10:00, duration: 1h, hosts: D }
  path: { start: 2024-03-02 10:00, end: 2024-03-02 11:00, paths: [[c, a]], timezone: Asia/Kolkata }
  part: { start: 2024-03-03T10:00-05:00, duration: 1h, links: e2e/west }
  all: { start: 2024-03-04, duration: 1d }`);
    const subjects = {
      d: { host: 'd' },
      ad: { source: 'a', destination: 'd' },
      ac: { source: 'a', destination: 'c' },
      ba: { source: 'b', destination: 'a' },
      bc: { source: 'b', destination: 'c' },
      e2e: { link: 'e2e' },
    };
    const covered = (time) =>
      Object.keys(subjects).filter((name) => inMaintenance(mesh, subjects[name], at(time)));
    expect(covered('2024-03-01T09:59:59.999Z')).toEqual([]);
    expect(covered('2024-03-01T10:00Z')).toEqual(['d', 'ad']);
    expect(covered('2024-03-01T11:00Z')).toEqual([]);
    expect(covered('2024-03-02T04:30Z')).toEqual(['ac']);
    expect(covered('2024-03-03T15:00Z')).toEqual(['ba', 'e2e']);
    expect(covered('2024-03-04T23:59Z')).toEqual(Object.keys(subjects));
  });

  test('recurs by the clocks of its zone, once on each day that they change', async () => {
    const mesh = await meshOf(`maintenance:
  nightly: { cron: 30 2 * * *, duration: 2h, timezone: Europe/Berlin, end: 2024-10-28 12:00 }`);
    const starts = (from, to) =>
      maintenanceOf(mesh, {}, at(from), at(to)).map(({ startMs }) =>
        new Date(startMs).toISOString().slice(5, 16),
      );
    expect(starts('2024-03-30', '2024-04-02')).toEqual([
      '03-30T01:30',
      '03-31T01:30',
      '04-01T00:30',
    ]);
    expect(starts('2024-10-26', '2024-11-02')).toEqual([
      '10-26T00:30',
      '10-27T00:30',
      '10-28T01:30',
    ]);
    expect(inMaintenance(mesh, { host: 'a' }, at('2024-07-01T02:29Z'))).toBe(true);
    expect(inMaintenance(mesh, { host: 'a' }, at('2024-07-01T02:30Z'))).toBe(false);
  });
});

describe('the mesh file', () => {
  test.each([
    ['links: { x: [a, e] }', 'There is no host "e"'],
    ['links: { x: { from: a } }', 'Name two hosts'],
    ['links: { x: { domain: DFN } }', 'Nothing says where it runs'],
    ['links: { x: { between: [a, b], degraded-loss: 0.01 } }', 'not a percentage'],
    ['links: { x: { between: [a, b], tasks: dealy } }', 'Did you mean "delay"'],
    ['links: { x: { segments: { one: [a, b], two: [c, d] } } }', 'does not start where'],
    ['maintenance: { x: { start: 2024-03-01 } }', '"duration" is missing'],
    ['maintenance: { x: { start: 2024-03-01, end: 2024-03-02 } }', 'A date alone'],
    ['maintenance: { x: { start: 2024-03-02, end: 2024-03-01 10:00 } }', 'must be later'],
    ['maintenance: { x: { start: 2024-02-30, duration: 1h } }', 'not a time on the calendar'],
    ['maintenance: { x: { start: 2024-03-31 02:30, duration: 1h, timezone: CET } }', 'skip'],
    ['maintenance: { x: { start: 2024-10-27 02:30, duration: 1h, timezone: CET } }', 'repeat'],
    ['maintenance: { x: { cron: "* 2 * * sun", duration: 1h } }', 'at most once an hour'],
    ['maintenance: { x: { cron: 0 2 * * sun, duration: 1h, links: y } }', 'no link or segment'],
    ['maintenance: { x: { cron: 0 2 * * sun, duration: 1h, paths: [] } }', 'list is empty'],
  ])('refuses %s', async (text, message) => {
    await expect(meshOf(text)).rejects.toMatchObject({
      mistakes: [{ line: 3, message: expect.stringContaining(message) }],
    });
  });

  test("holds E2EMon's example, with two views of the connection between domains", async () => {
    const mesh = await meshOf(`links:
  LRZ-SARA-DEISA-001:
    segments:
      one: { between: [b, a], ends: [DFN-MUE, DFN-LRZ], domain: DFN }
      ours: { ends: [DFN-MUE, SURFnet-MUE], type: ID_LinkPartialInfo }
      theirs: { ends: [SURFnet-MUE, DFN-MUE], type: ID_LinkPartialInfo }
      two: { ends: [SURFnet-SARA, SURFnet-MUE], domain: SURFnet }`);
    const { segments } = mesh.links.get('LRZ-SARA-DEISA-001');
    expect(segments.map(({ ends }) => ends.map(({ name, role }) => `${name} ${role}`))).toEqual([
      ['DFN-LRZ EndPoint', 'DFN-MUE DemarcPoint'],
      ['DFN-MUE DemarcPoint', 'SURFnet-MUE DemarcPoint'],
      ['DFN-MUE DemarcPoint', 'SURFnet-MUE DemarcPoint'],
      ['SURFnet-MUE DemarcPoint', 'SURFnet-SARA EndPoint'],
    ]);
    expect(segments[0].ends[0].host).toBe('a');
  });

  test('reads a position in each spelling', async () => {
    const read = async (text) =>
      (await meshOf('', `hosts: { a: { address: 192.0.2.1, position: ${text} } }`)).hosts.get('a');
    for (const text of ['[52.37, -4.9]', '"52.37,-4.9"', '{ longitude: -4.9, latitude: 52.37 }']) {
      expect((await read(text)).position).toEqual({ latitude: 52.37, longitude: -4.9 });
    }
    await expect(read('[104.9, 52]')).rejects.toThrow('above the maximum of 90');
    await expect(read('"52,37"')).rejects.toThrow('Expected latitude and longitude');
  });
});

describe('states', () => {
  const once = { to: T0 + MINUTE };

  test('the worst known state wins, and an unknown segment warns', async () => {
    const mesh = await meshOf(STITCHED);
    const cases = [
      [0, 0, 'Up', 0],
      [0, 0.1, 'Degraded', 0],
      [1, 0.1, 'Down', 0],
      [0, 'failed', 'Up', 1],
      ['failed', 1, 'Down', 1],
      ['failed', 'failed', 'Unknown', 2],
    ];
    const span = { to: T0 + cases.length * MINUTE };
    const archive = await archiveOf([
      ...pair('a', 'b', span, (at) => cases[at][0]),
      ...pair('b', 'c', span, (at) => cases[at][1]),
    ]);
    for (const [at, [, , oper, warnings]] of cases.entries()) {
      const [link] = await linkStates(archive, mesh, T0 + at * MINUTE + 59_000);
      expect([link.oper, link.warnings.length, link.ends]).toEqual([oper, warnings, ['a', 'c']]);
    }
  });

  test('each pair is a link by default, judged by fresh light tests and loss on the path', async () => {
    const dropped = pathOf('a', 'd').delay(T0, { loss: 1 });
    dropped.packets.droppedByHost = 100;
    const archive = await archiveOf([
      pathOf('a', 'b').delay(T0),
      pathOf('a', 'b').udp(T0, { loss: 0.5 }),
      pathOf('b', 'a').failed(T0),
      pathOf('c', 'a').rtt(T0, { loss: 1 }),
      dropped,
    ]);
    const states = await linkStates(archive, undefined, T0 + MINUTE);
    expect(states.map(({ link, oper, warnings }) => [link, oper, warnings])).toEqual([
      ['a <-> b', 'Up', [expect.stringContaining('b -> a: the test did not run')]],
      ['a <-> c', 'Down', []],
      ['a <-> d', 'Up', []],
    ]);
    const later = await linkStates(archive, await meshOf(), T0 + HOUR);
    expect(later.map(({ oper }) => oper)).toEqual(Array(6).fill('Unknown'));
  });

  test('a window sets the administrative state, unless that is worse', async () => {
    const mesh =
      await meshOf(`links: { x: [a, b], y: { between: [a, c], admin: UnderRepair }, z: [b, c] }
maintenance: { work: { start: 2024-03-01, duration: 1h, hosts: a } }`);
    const archive = await archiveOf(pair('a', 'b', once, () => 1));
    const states = await linkStates(archive, mesh, T0 + MINUTE);
    expect(states.map(({ oper, admin }) => `${oper} ${admin}`)).toEqual([
      'Down Maintenance',
      'Unknown UnderRepair',
      'Unknown NormalOperation',
    ]);
  });
});

describe('availability', () => {
  const ONE = 'links: { x: [a, b] }\n';
  const minutes = async (archive, mesh, options) =>
    minutesOf((await availability(archive, mesh, '2024-03', options)).links[0]);

  test('agrees with a count of minutes, for any states of two segments and any window', async () => {
    const stretch = fc.tuple(
      fc.constantFrom(0, 0, 0.5, 1, 'failed', null),
      fc.integer({ min: 1, max: 22 }),
    );
    const line = fc
      .array(stretch, { minLength: 3, maxLength: 6 })
      .map((all) => all.flatMap(([loss, length]) => Array(length).fill(loss)));
    await fc.assert(
      fc.asyncProperty(line, line, fc.nat(59), async (west, east, opens) => {
        const from = T0 + DAY - 30 * MINUTE;
        const span = { from, to: from + 70 * MINUTE };
        const lossOf = (states) => (at) => (at in states ? states[at] : 0);
        const ended = (states) => (at) => (at === 69 ? 0 : lossOf(states)(at));
        const archive = await archiveOf([
          ...pair('a', 'b', span, ended(west)),
          ...pair('b', 'c', span, ended(east)),
        ]);
        const mesh = await meshOf(`links:
  e2e: { since: 2024-03-01 23:30, segments: { west: [a, b], east: [b, c] } }
maintenance:
  work: { start: ${new Date(from + opens * MINUTE).toISOString()}, duration: 7m, hosts: c }`);
        const expected = {};
        for (let at = 0; at < 70; at++) {
          const both = [ended(west)(at), ended(east)(at)];
          let name = both.includes(0.5) ? 'degraded' : 'up';
          if (both.some((loss) => typeof loss !== 'number')) name = 'uncertain';
          if (both.includes(1)) name = 'down';
          if (at >= opens && at < opens + 7) name = 'maintenance';
          expected[name] = (expected[name] ?? 0) + 1;
        }
        expect(await minutes(archive, mesh, { nowMs: span.to })).toEqual(expected);
      }),
      { numRuns: 8 },
    );
  }, 30_000);

  test("gives the 99.90% of E2EMon's report for 12 uncertain minutes of 12,139", async () => {
    const nowMs = T0 + 12_139 * MINUTE;
    const path = pathOf('a', 'b', { packets: 1, durationMs: 12 * MINUTE });
    const fields = { parameters: { reportNs: 12 * 60e9 } };
    const archive = await archiveOf(
      every(12 * MINUTE, T0, nowMs, (ms, at) => (at === 500 ? [] : path.delay(ms, { fields }))),
    );
    const report = await availability(archive, undefined, 'this', { nowMs });
    expect(report.inProgress).toBe(true);
    expect(availabilityCsv(report).split('\n')[1]).toMatch(/,99\.9011,100,12139,12127,0,0,12,0,0$/);
  });

  test('tells an outage from scattered loss when only hours are left', async () => {
    const nowMs = T0 + 3 * HOUR;
    const path = pathOf('a', 'b', { packets: 50 });
    const archive = await archiveOf(
      every(MINUTE, T0, nowMs, (ms, at) => {
        if (at < 120) return path.delay(ms, { loss: Number(at === 71 || at === 72) });
        const record = path.delay(ms, { loss: 0.1 });
        return { ...record, lossBursts: { ...record.lossBursts, count: 5 } };
      }),
    );
    const mesh = await meshOf(ONE);
    const truth = { up: 118, down: 2, degraded: 60 };
    expect(await minutes(archive, mesh, { nowMs })).toEqual(truth);
    // 400 packets could be 8 minutes down, which nothing has been read to confirm.
    expect(await minutes(archive, mesh, { nowMs, effort: 0 })).toEqual({
      up: 172,
      uncertain: 8,
      estimated: 180,
    });
    await archive.prune({ records: 0, rollups: { '5m': 0, '15m': 0 } });
    const old = await minutes(archive, mesh, { nowMs: T0 + 200 * DAY });
    expect(old).toEqual({ ...truth, uncertain: 31 * 1440 - 180, estimated: 60 });
  });

  test("takes an outage from the day's counts where it may read little", async () => {
    const nowMs = T0 + HOUR;
    const archive = await archiveOf(pair('a', 'b', { to: nowMs }, (at) => Number(at % 20 === 7)));
    const found = await minutes(archive, undefined, { nowMs, effort: 1000 });
    expect(found).toEqual({ up: 57, down: 3, estimated: 60 });
  });

  test('a month runs from midnight in the zone, and sparse tests speak until the next', async () => {
    const head = HEAD.replace('report: 1m', 'every: 6h');
    const span = { from: T0 - DAY, to: T0 + 32 * DAY, step: 6 * HOUR };
    // Down from 18:00 on 29 February UTC, of which one hour is March in Berlin.
    const archive = await archiveOf(pair('a', 'b', span, (at) => Number(at === 3)));
    const options = { timezone: 'Europe/Berlin', nowMs: T0 + 40 * DAY };
    expect(await minutes(archive, await meshOf(ONE, head), options)).toEqual({
      up: 742 * 60,
      down: 60,
    });
  });

  test('a new link counts from its first record, and one without any has no figure', async () => {
    const from = T0 + 9 * DAY + 127 * MINUTE;
    const archive = await archiveOf([
      ...pair('a', 'b', { from, to: from + 10 * MINUTE }),
      ...pair('a', 'c', { from, to: from + 10 * MINUTE }),
      ...pair('a', 'd', { from, to: from + 10 * MINUTE }, () => 'failed'),
      ...pair('a', 'c', { from: T0 - DAY, to: T0 - DAY + MINUTE }),
    ]);
    const nowMs = from + 11 * MINUTE;
    const { links } = await availability(archive, await meshOf(), 'this', { nowMs });
    expect(links.slice(0, 2).map(minutesOf)).toEqual([
      { up: 11 },
      { up: 11, uncertain: 9 * 1440 + 127 },
    ]);
    expect(links[2]).toMatchObject({ uncertainMs: 11 * MINUTE, availabilityPercent: null });
    expect(links[3]).toMatchObject({ link: 'b <-> c', availabilityPercent: null });
    await expect(availability(archive, undefined, '2024-04', { nowMs })).rejects.toThrow(
      'not begun',
    );
    await expect(availability(archive, undefined, '3/24')).rejects.toThrow('not a month');
  });
});

test('the command prints text, JSON and CSV', async () => {
  const data = scratch();
  const from = Date.now() - MINUTE;
  const now = pair('a', 'b', { from, to: from + MINUTE }, () => 1);
  await archiveOf([...now, ...pair('a', 'b', { to: T0 + HOUR }, () => 1)], data);
  const file = join(data, 'mesh.yaml');
  writeFileSync(file, `${HEAD}${STITCHED.replace('segments', 'domain: =DFN, segments')}`);
  const run = async (values) => {
    expect(await linksCommand.run([file], { data, ...values })).toBe(0);
    return [vi.mocked(print).mock.lastCall[0]].flat().join('');
  };
  expect(await run({})).toMatch(
    /e2e +a <-> c +Down +NormalOperation +warning.*\n +west .*100% loss/,
  );
  expect(JSON.parse(await run({ json: true })).segments[1].oper).toBe('Unknown');
  expect(await run({ format: 'csv' })).toContain("\ne2e,e2e,a,c,'=DFN,Down,");
  expect(await run({ month: '2024-03' })).toMatch(/e2e +0% +0% +31d +0 +0 +1h +30d 23h +0\n/);
  expect(JSON.parse(await run({ month: '2024-03', json: true })).downMs).toBe(HOUR);
  await expect(run({ link: 'e2f' })).rejects.toThrow('There is no link "e2f"');
});

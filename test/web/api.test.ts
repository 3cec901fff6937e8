import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { ALARM_PREFIX, TOPIC } from '../../src/alarms/history.js';
import { encodePackets } from '../../src/archive/packet-codec.js';
import { parseMesh } from '../../src/mesh/mesh.js';
import { ROUTES } from '../../src/web/api/routes/index.js';
import { headlineOf, pathsOf } from '../../src/web/pages/overview/paths.js';
import { DAY, every, MINUTE, opened, pathOf, scratch, store, T0 } from '../analysis/fixture.js';
import { traceOf } from '../metrics/traces.js';
import { call, get, serve } from './site.js';

const HOUR = 60 * MINUTE;
const PATH = { source: 'ams', destination: 'fra' };
const FIRST_HOUR = { since: T0, until: T0 + HOUR };
const there = pathOf('ams', 'fra', { baseNs: 4e6 });
const back = pathOf('fra', 'ams', { baseNs: 6e6 });

const meshOf = (more = '') =>
  parseMesh(
    `hosts:
  fra: { address: 192.0.2.2, site: Frankfurt, position: { latitude: 50.1, longitude: 8.7 } }
  ams: { address: 192.0.2.1 }
  lon: { address: 192.0.2.3 }
tasks:
  delay: { test: delay, schedule: hades, report: 1m }
${more}`,
    '/mesh.yaml',
  );

async function served(records, settings?) {
  const archive = await opened({ data: scratch() });
  await store(archive, records);
  return Object.assign(await serve(archive, settings), { archive });
}

function keepAlarm(archive, alarm, fields, sinceMs, clearedMs?) {
  const notice = (state, atMs) => ({
    ...{ id: `${alarm} ${state}`, alarm, rule: 'loss', state, severity: 'warning', kind: 'path' },
    ...{
      paths: fields.host ? [] : [fields],
      pathCount: 1,
      figure: null,
      unit: null,
      value: null,
      threshold: null,
    },
    ...{ since: new Date(sinceMs).toISOString(), at: new Date(atMs).toISOString() },
    ...{ summary: `${alarm} ${state}`, ...fields },
  });
  const notices = [notice('raised', sinceMs), ...(clearedMs ? [notice('cleared', clearedMs)] : [])];
  const note = clearedMs ? null : JSON.stringify({ notice: notices[0] });
  const events = notices.map((each) => ({ atMs: Date.parse(each.at), body: JSON.stringify(each) }));
  return archive.keepNotes(TOPIC, new Map([[ALARM_PREFIX + alarm, note]]), events);
}

it('is described route by route, with the parameters, in docs/api.md', () => {
  const page = readFileSync(new URL('../../docs/api.md', import.meta.url), 'utf8');
  const rows = [...page.matchAll(/^\| `([A-Z]+ \/\S+)` +\|([^|]*)\|/gm)];
  expect(rows.map(([, route, parameters]) => `${route} ${parameters.trim()}`)).toEqual(
    ROUTES.map(({ method, path, parameters }) => {
      const names = Object.entries(parameters).map(([name, { required }]) =>
        required ? `**\`${name}\`**` : `\`${name}\``,
      );
      return `${method} ${path} ${names.join(' ')}`;
    }),
  );
});

it('answers every route on an empty archive', async () => {
  const web = await served([]);
  const plain = ROUTES.filter(({ method, path }) => method === 'GET' && !/record$/.test(path));
  for (const { path, parameters } of plain) {
    const needed = Object.entries({ ...PATH, size: '1GB' });
    const query = new URLSearchParams(needed.filter(([name]) => parameters[name]?.required));
    const response = await fetch(`${web.url}${path}?${query}`);
    expect([path, response.status]).toEqual([path, 200]);
    await response.body.cancel();
  }
});

it('names the cause of a wrong call', async () => {
  const web = await served([]);
  const path = 'source=a&destination=b';
  for (const [route, query, message] of [
    ['timeline', 'source=a', /^destination: It is required/],
    ['timeline', `${path}&form=x`, /Unknown parameter "form". Known: source/],
    ['timeline', `${path}&source=c`, /^source: .* more than once/],
    ['timeline', `${path}&points=1e9`, /^points: /],
    ['timeline', `${path}&since=1h&until=2h`, /^since: It must lie before until/],
    ['timeline', `${path}&since=1709251200`, /^since: .* not milliseconds/],
    ['timeline', `${path}&until=2024-02-30T00:00Z`, /^until: .* not on the calendar/],
    ['packets', `${path}&since=2d`, /longer than this route's limit/],
    ['records', 'source=', /^source: The value is empty/],
    ['records', `task=${'x'.repeat(513)}`, /longer than 512/],
    ['records', 'after=yes', /^after: /],
    ['overview', '__proto__=1', /Unknown parameter/],
    ['ranking', 'day=soon', /"soon"/],
    ['availability', 'month=2024-13', /not a month/],
  ]) {
    const response = await call(web, route, query);
    expect([query, response.status, await response.json()]).toEqual([
      query,
      400,
      { error: { code: 'parameter', message: expect.stringMatching(message) } },
    ]);
  }
  expect((await call(web, 'nothing')).status).toBe(404);
  const write = await call(web, 'records', {}, { method: 'POST' });
  expect([write.status, write.headers.get('allow')]).toEqual([405, 'GET, HEAD']);
  const zoned = await get(web, 'records', 'since=2024-03-01T02:00+02:00&until=2024-03-02T00:00Z');
  expect([zoned.sinceMs, zoned.untilMs]).toEqual([T0, T0 + DAY]);
});

it('gives an overview in which a path without data is unknown', async () => {
  const nowMs = Date.now();
  const records = [there.delay(nowMs - MINUTE, { loss: 0.05 }), back.delay(nowMs - MINUTE)];
  const mesh = await meshOf();
  const web = await served(records, { mesh });
  await keepAlarm(web.archive, 'lossy', PATH, nowMs - MINUTE);
  const { hosts, paths, reasons, counts, worst, alarms } = await get(web, 'overview');
  expect(hosts.map(({ name }) => name)).toEqual(['fra', 'ams', 'lon']);
  expect(hosts[0]).toMatchObject({ site: 'Frankfurt', position: { latitude: 50.1 } });
  expect(counts).toEqual({ excellent: 1, fair: 0, poor: 0, bad: 1, unknown: 4 });
  const [, , state, medianNs, , loss, , reason] = paths.find(([from, to]) => from === 1 && !to);
  expect([state, loss, reasons[reason]]).toEqual(['bad', 5, expect.stringContaining('loss')]);
  expect(medianNs / 1e6).toBeCloseTo(4, 1);
  expect(paths.find(([from]) => from === 2).slice(2, 6)).toEqual(['unknown', null, null, null]);
  expect(worst).toMatchObject([{ ...PATH, lossPercent: 5, roundTrip: false }]);
  expect(alarms).toMatchObject([{ alarm: 'lossy' }]);

  const agent = await serve(web.archive, { mesh, source: { role: 'agent', name: 'ams' } });
  const own = await get(agent, 'overview');
  expect([own.paths.length, own.alarmsElsewhere]).toEqual([4, false]);
  expect(own.reasons).toContain('no record here; its sender may have one');
  const collected = { mesh: await meshOf('collector: 192.0.2.9'), source: { role: 'agent' } };
  expect((await get(await serve(web.archive, collected), 'alarms')).alarmsElsewhere).toBe(true);
});

it('words a cell by what decided its state', async () => {
  const nowMs = Date.now();
  const records = every(MINUTE, nowMs - 60 * MINUTE, nowMs, (ms, at) => [
    there.delay(ms, { packets: 20, baseNs: at < 40 ? 4e6 : 24e6 }),
    back.delay(ms, { packets: 100, loss: 0.02, queueNs: 40e6 }),
  ]);
  const web = await served(records, { mesh: await meshOf('ranking: { loss: 5% }') });
  const cells = pathsOf(await get(web, 'overview')).filter(({ state }) => state !== 'unknown');
  expect(cells.map((cell) => `${cell.state} ${headlineOf(cell)}`)).toEqual([
    'poor 20 ms rise',
    expect.stringMatching(/^bad [\d.]+ ms$/),
  ]);
});

describe('a timeline', () => {
  it('has both directions at one resolution, and no loss where a test did not run', async () => {
    const web = await served([
      ...every(MINUTE, T0, T0 + HOUR, (ms) => there.delay(ms, { loss: 0.02 })),
      back.delay(T0),
      back.failed(T0 + 30 * MINUTE),
      pathOf('ams', 'lon').delay(T0),
    ]);
    const fine = await get(web, 'timeline', { ...PATH, ...FIRST_HOUR });
    expect([fine.resolution, fine.series.map(({ points }) => points.length)]).toEqual([
      'record',
      [60, 2],
    ]);
    const coarse = await get(web, 'timeline', { ...PATH, ...FIRST_HOUR, points: 12 });
    expect(coarse.resolution).toBe('5m');
    expect(coarse.series[0].points[0]).toMatchObject({ sent: 500, lost: 10 });
    expect(coarse.series[1].points).toMatchObject([
      { startMs: T0, endMs: T0 + 5 * MINUTE, measured: 1 },
      { failed: 1, sent: 0, lost: 0, medianNs: null },
    ]);
    const year = { ...PATH, since: T0, until: T0 + 366 * DAY, points: 10, direction: 'to' };
    expect(await get(web, 'timeline', year)).toMatchObject({
      resolution: '1d',
      series: [{ points: [{ sent: 6000, lost: 120 }] }],
    });
  });

  it('marks a new route, alarms and clock trouble, and lists the hops', async () => {
    const adrift = { fields: { clock: { synchronized: false, errorNs: null } } };
    const at = (minute) => T0 + minute * MINUTE;
    const web = await served([
      ...every(MINUTE, T0, at(10), (ms, n) => back.delay(ms, n >= 3 && n < 6 ? adrift : {})),
      there.trace(at(-60), ['10.0.0.1', '10.0.1.1', '192.0.2.2']),
      there.trace(at(10), ['10.0.0.1', null, '192.0.2.2']),
      there.trace(at(20), ['10.0.0.1', '10.0.2.1', '192.0.2.2']),
    ]);
    await keepAlarm(web.archive, 'over', PATH, at(-30), at(-20));
    await keepAlarm(web.archive, 'lossy', PATH, at(30), at(90));
    await keepAlarm(web.archive, 'other', { source: 'ams', destination: 'lon' }, at(35));
    await keepAlarm(web.archive, 'dead', { kind: 'host', host: 'fra' }, at(40));
    expect((await get(web, 'timeline', { ...PATH, ...FIRST_HOUR })).markers).toMatchObject([
      { kind: 'clock', source: 'fra', startMs: at(3), endMs: at(6) },
      { kind: 'route', source: 'ams', startMs: at(20), text: expect.stringContaining('10.0.2.1') },
      { kind: 'alarm', source: 'ams', startMs: at(30), endMs: at(90), text: 'lossy raised' },
      { kind: 'alarm', source: null, startMs: at(40), endMs: null },
    ]);
    const { lists } = await get(web, 'hops', { ...PATH, ...FIRST_HOUR });
    expect(lists.map(({ hops, changed }) => [hops[1], changed])).toEqual([
      ['10.0.1.1', false],
      [null, false],
      ['10.0.2.1', true],
    ]);
    const { open, history } = await get(web, 'alarms', { ...PATH, ...FIRST_HOUR });
    expect([open, history].map((list) => list.map(({ alarm }) => alarm))).toEqual([
      ['dead'],
      ['dead', 'lossy'],
    ]);
    expect((await get(web, 'alarms', { ...FIRST_HOUR, limit: 2 })).truncated).toBe(true);
  });

  it('as CSV keeps a name out of formulas and headers', async () => {
    const source = '=1+1"\r\nX: é';
    const web = await served([pathOf(source, 'fra').delay(T0, { loss: 0.03 })]);
    const response = await call(web, 'timeline.csv', { source, destination: 'fra', ...FIRST_HOUR });
    expect(response.headers.get('content-disposition')).toBe(
      'attachment; filename="timeline-_1_1_X_-fra.csv"',
    );
    const lines = (await response.text()).trimEnd().split('\n');
    expect(lines).toEqual([
      expect.stringMatching(
        /^resolution,start,end,source,destination,test,task,measured,failed,se/,
      ),
      expect.stringMatching(
        /^record,2024-03-01T00:00:00.000Z,.*,"'=1.*,fra,delay,delay,1,0,100,3,/,
      ),
    ]);
  });
});

it('gives single packets, also of a record that began before the span', async () => {
  const [first, bare] = [there.delay(T0), there.delay(T0 + MINUTE)];
  const web = await served([bare]);
  const arrivals = [0, 1, 1, 4].map((packet, n) => [packet, packet * 10e9 + (n + 1) * 1e6]);
  const trace = traceOf([0, 10e9, 20e9, NaN, 40e9], arrivals, { origin: BigInt(T0) * 1_000_000n });
  await web.archive.store([{ record: first, packets: encodePackets(trace) }]);
  expect(await get(web, 'packets', { ...PATH, since: T0 + 5000, until: T0 + HOUR })).toMatchObject({
    records: [
      {
        id: first.id,
        sequence: [1, 2, 4],
        sentMs: [T0 + 10_000, T0 + 20_000, T0 + 40_000],
        delayNs: [2e6, null, 4e6],
      },
    ],
    withoutPackets: 1,
    truncated: false,
  });
  const page = await get(web, 'packets/record', { id: first.id, offset: 2, limit: 3 });
  expect(page.packets.map(({ status }) => status)).toEqual(['duplicate', 'lost', 'unsent']);
  expect(page.next).toBe(5);
  expect((await call(web, 'packets/record', { id: bare.id })).status).toBe(404);
});

it('pages through records that start in the same millisecond', async () => {
  const records = [0, 0, 0, 0, 0, 1, 1].map((ms) => there.delay(T0 + ms));
  const web = await served(records);
  const ids = [];
  for (let after; after !== null;) {
    const page = await get(web, 'records', { ...FIRST_HOUR, limit: 2, ...(after && { after }) });
    ids.push(...page.records.map(({ id }) => id));
    after = page.next;
  }
  expect(ids.toSorted()).toEqual(records.map(({ id }) => id).sort());
});

it("shows a ring's turns, and the member that took none", async () => {
  const turn = (host, ms, more) =>
    pathOf(host, host, { task: 'core', durationMs: 2000 }).failed(ms, {
      test: 'ring',
      status: 'ok',
      fields: { error: undefined, turn: { ring: 'core', event: 'turn', generation: 1, ...more } },
    });
  const web = await served(
    [turn('ams', T0), turn('ams', T0 + 5000, { event: 'passed-over', member: 'fra' })],
    { mesh: await meshOf('rings:\n  core: { members: [lon, ams, fra], period: 5m }') },
  );
  expect((await get(web, 'rings', FIRST_HOUR)).rings).toMatchObject([
    {
      name: 'core',
      members: ['lon', 'ams', 'fra'],
      periodMs: 5 * MINUTE,
      turns: [{ host: 'ams', startMs: T0, endMs: T0 + 2000 }, { member: 'fra' }],
    },
  ]);
  expect((await get(web, 'paths')).paths).toEqual([]);
});

it('blames a bad clock on the host that all its paths share', async () => {
  const clock = (synchronized, offsetNs) => ({
    fields: {
      clock: { synchronized, errorNs: synchronized ? 2e4 : null, offsetNs, offsetBoundNs: 4e6 },
    },
  });
  const web = await served([
    there.delay(T0, clock(true, 0)),
    pathOf('ams', 'lon').delay(T0, clock(false, 7e6)),
    pathOf('lon', 'fra').delay(T0, clock(false, -7e6)),
    pathOf('fra', 'lon').delay(T0 + MINUTE, { loss: 1, ...clock(false, undefined) }),
  ]);
  const seen = (ageMs) => BigInt(Date.now() - ageMs) * 1_000_000n;
  await web.archive.noteAgent({ name: 'ams', seen: seen(0), details: { backlog: 12 } });
  await web.archive.noteAgent({ name: 'lon', seen: seen(HOUR) });
  expect((await get(web, 'hosts')).hosts).toMatchObject([
    { name: 'ams', state: 'ok', backlog: 12, clock: { synchronized: true, errorNs: 2e4 } },
    { name: 'fra', state: 'unknown', backlog: null, lastSeenMs: null },
    {
      name: 'lon',
      state: 'quiet',
      lastRecordMs: T0 + MINUTE,
      clock: { synchronized: false, errorNs: null, offsetNs: 7e6, offsetBoundNs: 4e6 },
    },
  ]);
});

it('passes on the ranking, the availability and the diagnosis', async () => {
  const web = await served(
    every(5 * MINUTE, T0, T0 + DAY, (ms) => [
      there.delay(ms, { durationMs: 5 * MINUTE, queueNs: ms >= T0 + DAY / 2 ? 20e6 : 0 }),
      back.delay(ms, { durationMs: 5 * MINUTE }),
    ]),
  );
  // 48 quarter hours of weight 4, and 48 of weight 1.
  expect(await get(web, 'ranking', { day: '2024-03-01', limit: 1 })).toMatchObject({
    paths: [{ ...PATH, score: 240 }],
    pathCount: 2,
  });
  const month = { month: '2024-03' };
  expect((await get(web, 'availability', month)).links).toMatchObject([{ upMs: DAY }]);
  expect(await (await call(web, 'availability.csv', month)).text()).toMatch(/\n.*ams.*,2024-03,/);
  const { findings } = await get(web, 'diagnosis', { ...PATH, since: T0, until: T0 + DAY });
  expect(findings).toMatchObject([{ cause: 'congestion' }]);
});

import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { Seat } from '../../src/alarms/driver/seat.js';
import { Watch } from '../../src/alarms/driver/watch.js';
import { alarmHistory } from '../../src/alarms/history.js';
import { openArchive } from '../../src/archive/archive.js';
import { Collector } from '../../src/archive/collector/collector.js';
import { collectorOptions } from '../../src/archive/collector/options.js';
import { Recorder } from '../../src/archive/delivery/recorder.js';
import { Logs } from '../../src/log/log.js';
import { Agent } from '../../src/mesh/agent/agent.js';
import { agentOptions } from '../../src/mesh/agent/options.js';
import { loadMesh } from '../../src/mesh/mesh.js';
import { resolveOptions } from '../../src/options/table.js';
import { formatReport } from '../../src/status/report.js';
import { askStatus } from '../../src/status/socket.js';
import { every, pathOf } from '../analysis/fixture.js';
import { writeKey, writeMesh } from '../archive/collector/site.js';
import { needs } from '../lab/needs.js';
import { startPostgres } from '../lab/postgres.js';
import { meshOf, recordOf } from './world.js';

let folder, open, hook;
const eventually = (check) => vi.waitFor(check, { timeout: 30_000, interval: 25 });
const at = (name) => join(folder, name);
const logs = () => new Logs({ level: 'silent' }, { write: () => undefined });
const kept = (part) => (open.push(part), part);
const closed = (part) => open.splice(open.indexOf(part), 1)[0].close();
const states = () => hook.bodies.map(({ state }) => state);

beforeEach(async () => {
  [folder, open] = [mkdtempSync(join(tmpdir(), 'pathgauge-alarms-')), []];
  writeKey(folder);
  hook = { bodies: [], status: 200 };
  const server = createServer(async (request, response) => {
    const body = await json(request);
    if (hook.status === 200) hook.bodies.push(body);
    response.writeHead(hook.status, { connection: 'close' }).end();
  });
  await new Promise((resolve) => kept(server).listen(0, '127.0.0.1', resolve));
  hook.actions = { noc: { type: 'webhook', url: `http://127.0.0.1:${server.address().port}/` } };
});
afterEach(async () => {
  for (const each of open.reverse()) await each.close();
  rmSync(folder, { recursive: true });
});

const meshFields = () => ({
  tasks: { delay: { test: 'delay', report: '1s' } },
  actions: hook.actions,
  alarms: {
    loss: { figure: 'loss', above: '5%', window: '2s', gather: '1s', stale: '5m', notify: 'noc' },
    dead: { on: 'dead-host', notify: 'noc' },
  },
});

async function collector(data, db, fields = meshFields()) {
  const inputs = { bind: '127.0.0.1', port: 0, webPort: 0, data: at(data), db };
  const settings = resolveOptions(collectorOptions, inputs);
  return kept(await Collector.start(writeMesh(folder, fields), settings, logs()));
}

/** Returns the way to deliver the next ten reports of a path, which begin a minute ago. */
function reporter(source, destination) {
  const path = pathOf(source, destination, { durationMs: 1000 });
  let nextMs = Date.now() - 60_000;
  return async ({ port }, ...losses) => {
    const fields = { collector: `127.0.0.1:${port}` };
    const mesh = await loadMesh(writeMesh(folder, fields, `${source}.json`));
    const recorder = await Recorder.open({ mesh, host: source, data: at(source) });
    for (const loss of losses) {
      const records = every(1000, nextMs, (nextMs += 10_000), (ms) => path.delay(ms, { loss }));
      for (const record of records) recorder.add(record);
    }
    expect((await recorder.flush()).error).toBeUndefined();
    await recorder.close();
  };
}

async function alarms(...words) {
  const args = ['bin/pathgauge.js', 'alarms', '--data', at('central'), ...words];
  return (await promisify(execFile)(process.execPath, args)).stdout;
}

it('raises, shows and clears an alarm across a reload, a failing action and a restart', async () => {
  const report = reporter('ams', 'fra');
  const first = await collector('central', undefined, { ...meshFields(), alarms: {} });
  expect(first.status().alarms).toBeUndefined();
  writeMesh(folder, meshFields());
  await first.reload();
  hook.status = 503;
  await report(first, 0, 0, 0.2);
  await eventually(() => expect(first.status().problems.join()).toContain('Action noc fails'));

  const metrics = await (await fetch(`${first.web.url}/metrics`)).text();
  expect(metrics).toContain('pathgauge_alarms_open{rule="loss",severity="warning"} 1');
  expect(metrics).toContain('pathgauge_action_failing{action="noc"} 1');
  const status = formatReport(await askStatus(at('central'), 'collector'));
  expect(status).toMatch(/loss +warning .* ams → fra: loss is 20%, above 5%\./);
  expect(status).toMatch(/noc +1 +0 +0 +never .*503/);
  await closed(first);
  expect(await alarms()).toMatch(/^WARNING loss: ams → fra: loss is 20%[^]*diagnosis .*loss/i);

  hook.status = 200;
  const second = await collector('central');
  await report(second, 0.2);
  await eventually(() => expect(states()).toEqual(['raised']));
  await report(second, 0);
  await eventually(() => expect(states()).toEqual(['raised', 'cleared']));
  expect(hook.bodies.map(({ diagnosis }) => typeof diagnosis)).toEqual(['string', 'undefined']);
  expect(await alarms('--history', '--host', 'fra')).toMatch(/raised .*\n.* cleared .*\n$/);
}, 90_000);

it.runIf(needs('postgres', 'setpriv'))(
  'gathers what two collectors receive into one alarm, which outlives the first of them',
  async () => {
    const db = await kept(await startPostgres()).createDatabase();
    const one = await collector('one', db);
    await eventually(() => expect(one.status().alarms.leading).toBe(true));
    const two = await collector('two', db);
    const [there, back] = [reporter('ams', 'fra'), reporter('fra', 'ams')];
    await Promise.all([there(one, 0, 0.2), back(two, 0, 0.2)]);
    await eventually(() => expect(two.status().alarms.open[0]?.summary).toMatch(/^2 paths/));
    expect(two.status().alarms.leading).toBe(false);
    await eventually(() => expect(states()).toEqual(['raised']));
    await closed(one);
    await Promise.all([there(two, 0.2, 0), back(two, 0.2, 0)]);
    await eventually(() => expect(states()).toEqual(['raised', 'cleared']));
  },
  90_000,
);

it('passes the lead on from a collector that froze, and does not give it back', async () => {
  const archive = kept(await openArchive({ data: folder }));
  const [one, two] = [new Seat(archive, 900), new Seat(archive, 900)];
  vi.useFakeTimers({ toFake: ['performance'] });
  kept({ close: () => vi.useRealTimers() });
  const rounds = async (...seats) => {
    const led = [];
    for (let round = 0; round < 4; round++) {
      vi.advanceTimersByTime(350);
      for (const seat of seats) if (await seat.leads()) led.push(seat === one ? 'one' : 'two');
    }
    return led;
  };
  expect(await rounds(one, two)).toEqual(['one', 'one', 'one']);
  expect(await rounds(two)).toEqual(['two', 'two']);
  expect(await rounds(one, two)).toEqual(['two', 'two', 'two', 'two']);
});

it('sends nothing until the archive has taken the alarm, and then sends it once', async () => {
  const archive = kept(await openArchive({ data: folder }));
  const keep = vi.spyOn(archive, 'keepNotes').mockRejectedValue(new Error('The disk is full.'));
  const mesh = await meshOf(`actions: ${JSON.stringify(hook.actions)}
alarms: { loss: { figure: loss, above: 5%, window: 1s, gather: 0, notify: noc } }`);
  const watch = kept(new Watch({ archive, log: logs().of('alarms'), self: 'ams' }, mesh));
  const nowMs = Date.now();
  for (const ms of [nowMs - 1000, nowMs]) watch.observe(recordOf('ams', 'fra', ms, { lost: 50 }));
  await watch.follow(mesh);
  expect(watch.status().problems.join()).toContain('The disk is full.');
  expect(states()).toEqual([]);
  keep.mockRestore();
  await eventually(() => expect(states()).toEqual(['raised']));
  expect(await alarmHistory(archive)).toHaveLength(1);
});

it('raises alarms in an agent that has no collector', async () => {
  const heat = (degrees) => writeFileSync(at('sensor'), JSON.stringify({ degrees }));
  heat(80);
  const file = writeMesh(folder, {
    hosts: { ams: '127.0.0.1' },
    serve: { bind: '127.0.0.1', linkPort: 0, owampPort: 0, twampPort: 0, stampPort: 0 },
    tasks: { heat: { test: 'command', program: 'cat', args: [at('sensor')], every: '300ms' } },
    actions: hook.actions,
    alarms: { hot: { figure: 'figures.degrees', above: 60, window: '1s', notify: 'noc' } },
  });
  const options = resolveOptions(agentOptions, { data: at('ams'), web: false });
  kept(await Agent.start(file, 'ams', options, logs()));
  await eventually(() => expect(states()).toEqual(['raised']));
  heat(40);
  await eventually(() => expect(states()).toEqual(['raised', 'cleared']));
  expect(hook.bodies[0].summary).toBe('ams: figures.degrees is 80, above 60.');
}, 90_000);

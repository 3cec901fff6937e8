import { randomBytes, randomUUID } from 'node:crypto';
import {
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { openArchive } from '../../../src/archive/archive.js';
import { Collector } from '../../../src/archive/collector/collector.js';
import { collectorOptions } from '../../../src/archive/collector/options.js';
import { sendBatch } from '../../../src/archive/delivery/courier.js';
import { packBatch, parcelOf } from '../../../src/archive/delivery/protocol.js';
import { Recorder } from '../../../src/archive/delivery/recorder.js';
import { decodePackets } from '../../../src/archive/packet-codec.js';
import { openLink } from '../../../src/link/client.js';
import { readKey } from '../../../src/link/key.js';
import { Logs } from '../../../src/log/log.js';
import { loadMesh } from '../../../src/mesh/mesh.js';
import { resolveOptions } from '../../../src/options/table.js';
import { askStatus } from '../../../src/status/socket.js';
import { sampleRecord, sampleTrace } from '../../outputs/sample.js';
import { contentOf, writeKey, writeMesh } from './site.js';

let folder, open;
beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), 'pathgauge-collector-'));
  open = [];
  writeKey(folder);
});
afterEach(async () => {
  for (const each of open.reverse()) await each.close();
  rmSync(folder, { recursive: true });
});

const eventually = (check) => vi.waitFor(check, { timeout: 20_000, interval: 20 });
const at = (name) => join(folder, name);
const fresh = (changes) => {
  const start = new Date().toISOString();
  return sampleRecord({ id: randomUUID(), start, end: start, ...changes });
};

async function collect({ data = 'central', mesh = {}, ...more } = {}) {
  const lines = [];
  const inputs = { bind: '127.0.0.1', port: 0, webPort: 0, data: at(data) };
  const settings = { ...resolveOptions(collectorOptions, inputs), ...more };
  const logs = new Logs(undefined, { write: (line) => lines.push(JSON.parse(line).msg) });
  const collector = await Collector.start(writeMesh(folder, mesh), settings, logs);
  open.push(collector);
  const get = (path) => fetch(`${collector.web.url}${path}`);
  const exported = async () => {
    const text = await (await get('/metrics')).text();
    return Number(/^pathgauge_packets_sent_total\{.*\} (\d+)/m.exec(text)?.[1] ?? 0) / 1000;
  };
  return Object.assign(collector, { lines, get, exported });
}

async function record(ports, { data = 'ams', mesh = {}, ...more } = {}) {
  const collector = ports.length > 0 ? ports.map((port) => `127.0.0.1:${port}`) : undefined;
  const name = data === 'central' ? 'mesh.json' : 'agent.json';
  const loaded = await loadMesh(writeMesh(folder, { collector, ...mesh }, name));
  const recorder = await Recorder.open({ mesh: loaded, host: 'ams', data: at(data), ...more });
  open.push(recorder);
  return recorder;
}

async function linkTo({ port }, key) {
  const link = await openLink({ host: '127.0.0.1', port }, { key, patience: 20e9 });
  open.push(link);
  const heading = { agent: 'ams', passing: false, backlog: 0 };
  return (records) =>
    sendBatch(link, heading, packBatch(records.map((r) => parcelOf({ record: r }))));
}

it('keeps a folder for its first mesh file, through a swapped link, until told otherwise', async () => {
  const use = async (name, data = 'central') => {
    const mesh = await loadMesh(at(name));
    await (await Recorder.open({ mesh, host: 'ams', data: at(data) })).close();
  };
  for (const name of ['one.json', 'two.json']) {
    rmSync(at('live.json'), { force: true });
    symlinkSync(writeMesh(folder, {}, name), at('live.json'));
    await use('live.json');
  }
  expect(statSync(at('central')).mode & 0o777).toBe(0o700);
  const note = at('central/mesh-path');
  await expect(use('two.json')).rejects.toThrow(/live\.json.*two\.json.*--data/);
  await expect(collect()).rejects.toThrow(`delete ${note}`);
  rmSync(note);
  await collect();
  await use('mesh.json');
  await expect(use('live.json')).rejects.toThrow(/belongs to .*mesh\.json/);

  const race = await Promise.allSettled(['one.json', 'two.json'].map((name) => use(name, 'new')));
  expect(race.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected']);
});

it('delivers unasked, with raw packets and a record of many frames', async () => {
  const collector = await collect();
  const recorder = await record([collector.port]);
  const pairs = Array.from({ length: 300 }, (_, n) => [n, randomBytes(2000).toString('hex')]);
  const records = [fresh(), fresh({ parameters: Object.fromEntries(pairs) }), fresh()];
  for (const each of records) recorder.add(each, sampleTrace(4, [0, 3, 1]));
  await eventually(() => expect(recorder.status()).toMatchObject({ delivered: 3, backlog: 0 }));
  const texts = (list) => list.map((each) => JSON.stringify(each)).sort();
  expect(texts((await contentOf(at('central'))).records)).toEqual(texts(records));
  const archive = await openArchive({ data: at('central') });
  open.push(archive);
  const { arrivals } = decodePackets(await archive.packetsOf(records[1].id));
  expect([...arrivals.sequence]).toEqual([0, 3, 1]);
});

it('takes nothing with a wrong key or none, and does not start without one', async () => {
  await expect(collect({ mesh: { key: undefined } })).rejects.toThrow(/pathgauge keygen/);
  const collector = await collect();
  writeKey(folder, 'other.key');
  const recorder = await record([collector.port], { mesh: { key: 'other.key' } });
  recorder.add(fresh());
  expect(await recorder.flush()).toEqual({
    stored: 1,
    delivered: 0,
    error: expect.stringMatching(/same key/),
  });
  await expect(linkTo(collector, undefined)).rejects.toThrow(/needs a key/);
  expect((await contentOf(at('central'))).ids).toEqual([]);

  writeFileSync(at('other.key'), readFileSync(at('mesh.key')));
  expect(await recorder.flush()).toEqual({ stored: 1, delivered: 1 });
});

it('keeps five rounds, past their retention, while the collector is away', async () => {
  const first = await collect();
  const timing = { firstRetry: 20e6, longestRetry: 100e6 };
  const mesh = { retention: { records: '1d', packets: '1d' } };
  const recorder = await record([first.port], { timing, mesh });
  recorder.add(fresh());
  await recorder.flush();
  const { last } = recorder.status();
  await first.close();
  const start = new Date(Date.now() - 3 * 86_400_000).toISOString();
  for (let round = 1; round <= 5; round++) {
    recorder.add(fresh({ start }));
    expect((await recorder.flush()).error).toMatch(/Start `pathgauge collector`/);
    expect(recorder.status()).toMatchObject({ backlog: round, last });
  }
  await collect({ port: first.port });
  await eventually(() => expect(recorder.status()).toMatchObject({ backlog: 0, error: null }));
  expect(await contentOf(at('central'))).toMatchObject({ ids: { length: 6 }, rolledUp: 6 });
  await recorder.flush();
  expect((await contentOf(at('ams'))).ids).toHaveLength(1);
});

it('stores and exports a repeated batch once, across a restart too', async () => {
  const key = readKey(at('mesh.key'));
  const records = Array.from({ length: 6 }, () => fresh());
  const first = await collect();
  const send = await linkTo(first, key);
  await send(records);
  await send(records);
  expect(await first.exported()).toBe(6);
  await first.close();
  const second = await collect();
  await (
    await linkTo(second, key)
  )([...records, fresh(), fresh(), fresh()]);
  expect(await second.exported()).toBe(3);
  expect(await contentOf(at('central'))).toMatchObject({ ids: { length: 9 }, rolledUp: 9 });
});

it('merges batches that arrive together', async () => {
  const collector = await collect();
  const key = readKey(at('mesh.key'));
  const senders = await Promise.all(Array.from({ length: 12 }, () => linkTo(collector, key)));
  await Promise.all(senders.map((send) => send([fresh()])));
  expect(collector.status().records.new).toBe(12);
  expect(collector.status().transactions).toBeLessThan(6);
});

it('shelves a refused record, delivers the others, and offers it again', async () => {
  const collector = await collect();
  const recorder = await record([collector.port]);
  const odd = fresh({ format: 2 });
  for (const each of [odd, fresh(), fresh()]) recorder.add(each);
  expect(await recorder.flush()).toMatchObject({
    delivered: 2,
    error: expect.stringMatching(/refused: 1/),
  });
  expect(recorder.status()).toMatchObject({ backlog: 0, refused: 1 });
  await recorder.close();
  const file = join(at('ams/refused'), readdirSync(at('ams/refused'))[0]);
  expect(JSON.parse(readFileSync(file, 'utf8'))).toEqual(odd);

  writeFileSync(file, JSON.stringify({ ...odd, format: 1 }));
  expect(await (await record([collector.port])).flush()).toEqual({ stored: 0, delivered: 1 });
  expect((await contentOf(at('central'))).ids).toContain(odd.id);
  expect(readdirSync(at('ams/refused'))).toEqual([]);
});

it('fails over to the next collector', async () => {
  const [one, other] = [await collect(), await collect({ data: 'other' })];
  const recorder = await record([one.port, other.port]);
  recorder.add(fresh({ id: 'before' }));
  await recorder.flush();
  await one.close();
  recorder.add(fresh({ id: 'after' }));
  expect(await recorder.flush()).toEqual({ stored: 2, delivered: 2 });
  expect((await contentOf(at('central'))).ids).toEqual(['before']);
  expect((await contentOf(at('other'))).ids).toEqual(['after']);
});

it('fills no outbox without a collector', async () => {
  const recorder = await record([]);
  recorder.add(fresh());
  await recorder.close();
  expect(await contentOf(at('ams'))).toMatchObject({ ids: { length: 1 }, backlog: 0 });
});

it('shares one data folder with an agent and a run', async () => {
  const collector = await collect();
  const both = [
    await record([collector.port], { data: 'central' }),
    await record([collector.port], { data: 'central', passing: true }),
  ];
  for (const recorder of [...both, ...both]) recorder.add(fresh());
  for (const { error } of await Promise.all(both.map((each) => each.flush()))) {
    expect(error).toBeUndefined();
  }
  expect(await contentOf(at('central'))).toMatchObject({ rolledUp: 4, backlog: 0 });
  expect(await collector.exported()).toBe(4);
});

it('shows an agent that never came, hears an idle one, and follows the file', async () => {
  const collector = await collect({ quietAfter: 1e9 });
  const recorder = await record([collector.port], { timing: { hello: 50e6 } });
  const health = async () => (await collector.get('/healthz')).json();
  await eventually(async () =>
    expect((await health()).agents).toEqual({ ams: 'ok', fra: 'quiet' }),
  );
  expect((await collector.get('/healthz')).status).toBe(503);
  expect(await (await collector.get('/metrics')).text()).toContain('agent_quiet{agent="fra"} 1');
  expect((await askStatus(at('central'), 'collector')).problems.join()).toMatch(/fra has never/);
  await eventually(() => expect(collector.lines.join()).toMatch(/fra has never called/));

  writeMesh(folder, { hosts: { ams: { address: '10.77.0.1' } } });
  await eventually(async () => expect((await health()).ok).toBe(true));
  writeFileSync(at('mesh.json'), '{ "hostz": 1 }');
  await collector.reload();
  expect((await health()).problems.join()).toMatch(/old one stays.*hostz/s);
  recorder.add(fresh());
  expect(await recorder.flush()).toEqual({ stored: 1, delivered: 1 });
});

it('shuts out the old key when it is replaced', async () => {
  const collector = await collect();
  const old = readKey(at('mesh.key'));
  const send = await linkTo(collector, old);
  writeKey(folder);
  await collector.reload();
  await expect(send([fresh()])).rejects.toThrow(/link/);
  await expect(linkTo(collector, old)).rejects.toThrow(/different keys/);
  expect(await (await linkTo(collector, readKey(at('mesh.key'))))([fresh()])).toEqual([]);
});

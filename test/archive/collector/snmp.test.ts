import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { openArchive } from '../../../src/archive/archive.js';
import { Collector } from '../../../src/archive/collector/collector.js';
import { collectorOptions } from '../../../src/archive/collector/options.js';
import { withIndexes } from '../../../src/archive/collector/snmp/indexes.js';
import { startTableAgent } from '../../../src/archive/collector/snmp/agent.js';
import { Logs } from '../../../src/log/log.js';
import { resolveOptions } from '../../../src/options/table.js';
import { MIB_FOLDER } from '../../alarms/listeners.js';
import { MINUTE, opened, pathOf, scratch, store } from '../../analysis/fixture.js';
import { needs } from '../../lab/index.js';
import { writeKey } from './site.js';

const V2C = ['-v2c', '-c', 'hush-community'];
const V3 = '-v3 -l authPriv -u noc -a SHA -A hush-phrase -x AES -X hush-phrase'.split(' ');

async function site() {
  const folder = scratch();
  const file = (name, text) => {
    writeFileSync(join(folder, name), text);
    return join(folder, name);
  };
  writeKey(folder);
  const archive = await openArchive({ data: folder });
  const startMs = Date.now() - MINUTE;
  await store(archive, [
    pathOf('ams', 'fra', { baseNs: 5e6, noiseNs: 1 }).delay(startMs),
    pathOf('fra', 'ams', { baseNs: -7e6, noiseNs: 1, loss: 0.07 }).delay(startMs),
  ]);
  await archive.close();
  const secrets = {
    snmpCommunityFile: file('community', 'hush-community\n'),
    snmpUser: 'noc',
    snmpAuthFile: file('auth', 'hush-phrase\n'),
  };
  async function start(hosts, snmp = { snmpPort: 0, ...secrets }) {
    const mesh = {
      key: 'mesh.key',
      hosts: Object.fromEntries(hosts.map((name, at) => [name, `127.0.0.${at + 1}`])),
      tasks: { delay: { test: 'delay' } },
    };
    const inputs = { bind: '127.0.0.1', port: 0, web: false, data: folder, ...snmp };
    const settings = resolveOptions(collectorOptions, inputs);
    const logs = new Logs(undefined, { write: () => undefined });
    return Collector.start(file('mesh.json', JSON.stringify(mesh)), settings, logs);
  }
  const mib = ['-M', `${MIB_FOLDER}:${MIB_FOLDER}/../node_modules/net-snmp/lib/mibs`];
  const ask = ({ snmp }, program, options, ...words) =>
    new Promise((resolve) => {
      const argv = [...mib, '-m', 'PATHGAUGE-MIB', '-OQs', ...options, `127.0.0.1:${snmp.port}`];
      const env = { ...process.env, SNMP_PERSISTENT_DIR: folder };
      execFile(program, [...argv, ...words], { env }, (error, stdout, stderr) => {
        resolve({ failed: error !== null, stdout, stderr });
      });
    });
  return { start, ask, secrets };
}

/** By "source destination", with the index and the columns by their names. */
function rowsOf({ stdout }) {
  const rows = {};
  for (const [, column, index, value] of stdout.matchAll(
    /^pgPath(\w+)\.(\d+) = (?!No more)(.*)$/gm,
  )) {
    if (column !== 'Number') (rows[index] ??= { index })[column] = value;
  }
  return Object.fromEntries(Object.values(rows).map((r) => [`${r.Source} ${r.Destination}`, r]));
}

describe.runIf(needs('snmpwalk'))("the collector's table", () => {
  it("is walked alike by Debian's tools in v2c and v3, and keeps its indexes", async () => {
    const { start, ask } = await site();
    const first = await start(['ams', 'fra', 'lon']);
    const walks = [];
    for (const options of [V2C, V3]) {
      walks.push(rowsOf(await ask(first, 'snmpwalk', options, 'pgPaths')));
      walks.push(rowsOf(await ask(first, 'snmpbulkwalk', [...options, '-Cr9999'], 'pgPaths')));
    }
    await first.close();
    const [rows] = walks;
    for (const row of walks.flatMap(Object.values)) {
      if (row.Age) expect(parseInt(row.Age)).toBeLessThan(60);
      delete row.Age;
    }
    expect(walks).toEqual(Array(4).fill(rows));
    expect(Object.keys(rows)).toHaveLength(6);
    expect(rows['ams fra']).toMatchObject({
      State: 'excellent',
      Test: 'delay',
      Loss: '0 parts per million',
      Packets: '100 packets',
      Queueing: '0 microseconds',
      DelayMin: '5000 microseconds',
      DelayMedian: '5000 microseconds',
      DelayP95: '5000 microseconds',
      ClockTrouble: 'false',
      InMaintenance: 'false',
    });
    expect(rows['fra ams']).toMatchObject({
      Loss: '70000 parts per million',
      DelayMin: '-7000 microseconds',
    });
    expect(rows['ams lon']).toMatchObject({ State: 'unknown', Reason: 'no recent record' });
    expect(Object.keys(rows['ams lon']).join()).not.toMatch(/Loss|Delay|Queueing|Packets/);

    const second = await start(['aaa', 'ams', 'fra']);
    onTestFinished(() => second.close());
    const later = rowsOf(await ask(second, 'snmpbulkwalk', V2C, 'pgPaths'));
    expect(later['fra ams'].index).toBe(rows['fra ams'].index);
    const asked = [`pgPathLoss.${later['aaa ams'].index}`, 'pgPathNumber.0'];
    expect((await ask(second, 'snmpget', V2C, ...asked)).stdout).toMatch(
      /No Such Instance.*\npgPathNumber.0 = 6/,
    );
  });

  it('refuses SET, and tells strangers nothing', async () => {
    const { start, ask } = await site();
    const collector = await start(['ams', 'fra']);
    onTestFinished(() => collector.close());
    for (const options of [V2C, V3]) {
      const set = await ask(collector, 'snmpset', [...options, '-Ir'], 'pgPathNumber.0', 'u', '9');
      expect(set).toMatchObject({ failed: true, stderr: expect.stringMatching(/notWritable/) });
    }
    const strangers = [
      ['-v2c', '-c', 'public'],
      ['-v3', '-l', 'noAuthNoPriv', '-u', 'noc'],
      ['-v3', '-l', 'noAuthNoPriv', '-u', ''],
      V3.map((word) => word.replace('authPriv', 'authNoPriv')),
      V3.map((word) => word.replace('hush', 'some')),
    ].map((options) => ask(collector, 'snmpget', [...options, '-t.5', '-r0'], 'pgPathNumber.0'));
    expect(await Promise.all(strangers)).toMatchObject(Array(5).fill({ failed: true, stdout: '' }));
  });
});

it('is off by default, and never on without a secret', async () => {
  const { start, secrets } = await site();
  const plain = await start(['ams', 'fra'], {});
  await plain.close();
  expect(plain.snmp).toBeUndefined();
  await expect(start(['ams', 'fra'], { snmpPort: 0 })).rejects.toThrow(/--snmp-community-file/);
  await expect(start(['ams', 'fra'], secrets)).rejects.toThrow(/--snmp-port/);
});

it('leaves an index with the path that had it first', async () => {
  const path = { source: 'ams', destination: 'fra' };
  const [[wanted]] = await withIndexes(await opened({ data: scratch() }), [path]);
  const archive = await opened({ data: scratch() });
  await archive.keepNotes('snmp-rows', new Map([['another path', String(wanted)]]));
  expect(await withIndexes(archive, [path])).toEqual([[wanted + 1, path]]);
  expect(await withIndexes(archive, [path])).toEqual([[wanted + 1, path]]);
});

it.runIf(needs('snmpwalk'))(
  'reads the archive again after a pause, not within a walk',
  async () => {
    const { ask, secrets } = await site();
    const archive = await opened();
    const log = { info: () => undefined };
    const snmp = await startTableAgent({ snmpPort: 0, ...secrets }, archive, () => undefined, log);
    const clock = vi.spyOn(performance, 'now');
    onTestFinished(() => (clock.mockRestore(), snmp.close()));
    const rowsAt = async (ms) => {
      clock.mockReturnValue(ms);
      return (await ask({ snmp }, 'snmpget', V2C, 'pgPathNumber.0')).stdout.trim().at(-1);
    };
    expect(await rowsAt(0)).toBe('0');
    await store(archive, [pathOf('ams', 'fra').delay(Date.now() - MINUTE)]);
    expect([await rowsAt(9500), await rowsAt(10_500), await rowsAt(15_000)]).toEqual([
      '0',
      '0',
      '1',
    ]);
  },
);

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, it, onTestFinished, vi } from 'vitest';
import { Collector } from '../../src/archive/collector/collector.js';
import { collectorOptions } from '../../src/archive/collector/options.js';
import { Logs } from '../../src/log/log.js';
import { Agent } from '../../src/mesh/agent/agent.js';
import { agentOptions } from '../../src/mesh/agent/options.js';
import { resolveOptions } from '../../src/options/table.js';
import { scratch } from '../analysis/fixture.js';
import { writeKey, writeMesh } from '../archive/collector/site.js';
import { follow, get, statusOf } from './site.js';

const BIN = fileURLToPath(new URL('../../bin/pathgauge.js', import.meta.url));
const eventually = (check) => vi.waitFor(check, { timeout: 30_000, interval: 50 });
const webOf = (log) => {
  const [url, port] = /http:\/\/127\.0\.0\.1:(\d+)/.exec(log);
  return { url, port: Number(port) };
};

it("shows an agent's records at the agent, the collector and `dashboard`", async () => {
  const folder = scratch();
  writeKey(folder);
  const site = (name) => ({
    hosts: { ams: { address: '127.0.0.1', site: name } },
    tasks: { load: { test: 'host', every: '1s' } },
  });
  const local = (data) => ({ bind: '127.0.0.1', webPort: 0, data: join(folder, data) });
  const meshFile = writeMesh(folder, site('Amsterdam'));
  const settings = resolveOptions(collectorOptions, { ...local('central'), port: 0 });
  const collector = await Collector.start(
    meshFile,
    settings,
    new Logs({ level: 'silent' }, { write() {} }),
  );
  onTestFinished(() => collector.close());

  let agentLog = '';
  const agent = await Agent.start(
    writeMesh(folder, { ...site('Amsterdam'), collector: `127.0.0.1:${collector.port}` }, 'a.json'),
    'ams',
    resolveOptions(agentOptions, {
      ...local('ams'),
      ...{ owampPort: 0, twampPort: 0, stampPort: 0, linkPort: 0 },
    }),
    new Logs(undefined, { write: (line) => (agentLog += line) }),
  );
  onTestFinished(() => agent.close());

  const words = ['--data', join(folder, 'central'), '--mesh', meshFile, '--web-port', '0'];
  const child = spawn(process.execPath, [BIN, 'dashboard', ...words, '--web-host', 'noc.example']);
  onTestFinished(() => void child.kill());
  let childLog = '';
  child.stderr.on('data', (text) => (childLog += text));
  await eventually(() => expect(childLog).toContain('"ready"'));

  const servers = { agent: webOf(agentLog), collector: collector.web, dashboard: webOf(childLog) };
  await Promise.all(
    Object.entries(servers).map(async ([role, web]) => {
      expect(await get(web, 'about')).toMatchObject({ role, hasMesh: true });
      const records = await follow(web, { task: 'load' });
      await eventually(async () => {
        expect(records[0]).toMatchObject({ test: 'host', source: { name: 'ams' } });
        expect((await get(web, 'hosts')).hosts).toMatchObject([
          { name: 'ams', site: 'Amsterdam', system: { cpus: records[0].host.cpus } },
        ]);
      });
    }),
  );
  expect(await statusOf(servers.dashboard, '/api/v1', { host: 'noc.example' })).toBe(200);

  writeMesh(folder, site('Schiphol'));
  await eventually(async () => {
    expect((await get(servers.dashboard, 'overview')).hosts[0].site).toBe('Schiphol');
  });
  child.kill('SIGTERM');
  expect(await once(child, 'exit')).toEqual([0, null]);
});

import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { parseMesh } from '../../../src/mesh/mesh.js';

export const eventually = (check) => vi.waitFor(check, { timeout: 20_000, interval: 10 });

export async function closing(opening) {
  const thing = await opening;
  onTestFinished(() => thing.close());
  return thing;
}

export function folderWith(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'pathgauge-actions-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const [name, content] of Object.entries(files)) {
    writeFileSync(join(folder, name), content, { mode: 0o600 });
  }
  return folder;
}

export function meshWith(actions, { files, tasks } = {}) {
  const hosts = { ams: '192.0.2.1', fra: '192.0.2.2', lon: '192.0.2.3' };
  return parseMesh(JSON.stringify({ hosts, tasks, actions }), join(folderWith(files), 'mesh.json'));
}

export function noticeOf({ alarm = 'loss/1', state = 'raised', ...changes } = {}) {
  return {
    id: `${alarm}/${state}`,
    alarm,
    rule: 'loss',
    state,
    severity: 'critical',
    kind: 'path',
    source: 'ams',
    destination: 'fra',
    paths: [{ source: 'ams', destination: 'fra', test: 'delay', task: 'hades', value: 12.5 }],
    pathCount: 1,
    figure: 'loss',
    unit: 'percent',
    value: 12.5,
    threshold: 1,
    since: '2026-03-01T10:00:00.000Z',
    at: '2026-03-01T10:05:00.000Z',
    summary: 'Loss from ams to fra is 12.5%.',
    ...changes,
  };
}

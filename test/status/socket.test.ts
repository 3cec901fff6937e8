import { existsSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, it } from 'vitest';
import { formatReport } from '../../src/status/report.js';
import { askStatus, serveStatus } from '../../src/status/socket.js';

const root = mkdtempSync(join(tmpdir(), 'pathgauge-status-'));
afterAll(() => rmSync(root, { recursive: true }));
const idle = () => ({ mesh: 'm.yaml', problems: [], peers: [], delivery: null });

it('answers from a folder whose path is too long for a socket, and cleans up', async () => {
  const folder = join(root, 'x'.repeat(200));
  const last = new Date(Date.now() - 3_600_000).toISOString();
  const served = await serveStatus(folder, 'agent', () => ({
    ...idle(),
    problems: ['two\nlines'],
    delivery: { backlog: 7, last, error: null },
  }));
  const report = await askStatus(folder, 'agent');
  expect(report.pid).toBe(process.pid);
  expect(report.lastDeliveryAgeNs / 3600e9).toBeCloseTo(1, 1);
  expect(formatReport(report)).toMatch(/backlog +7 records\n.*last delivery.*ago\n.*two\\nlines/);
  expect(await askStatus(folder, 'collector')).toBeUndefined();
  served.close();
  expect(existsSync(join(folder, 'agent.sock'))).toBe(false);
  expect(await askStatus(folder, 'agent')).toBeUndefined();
});

it('admits one daemon of each role, by whatever path and however close they start', async () => {
  symlinkSync(root, join(root, 'alias'));
  const [first, second, collector] = await Promise.allSettled([
    serveStatus(root, 'agent', idle),
    serveStatus(join(root, 'alias'), 'agent', idle),
    serveStatus(root, 'collector', idle),
  ]);
  expect(second.reason.message).toMatch(/Another agent runs/);
  expect(await askStatus(root, 'agent')).toMatchObject({ role: 'agent' });
  first.value.close();
  collector.value.close();
});

it('names what is wrong with the folder, or with the daemon', async () => {
  writeFileSync(join(root, 'file'), '');
  await expect(serveStatus(join(root, 'file'), 'agent', idle)).rejects.toThrow(/EEXIST.*--data/);
  const served = await serveStatus(root, 'agent', () => Promise.reject(new Error('no database')));
  await expect(askStatus(root, 'agent')).rejects.toThrow(/no database/);
  served.close();
});

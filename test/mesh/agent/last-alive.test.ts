import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { LastAlive } from '../../../src/mesh/agent/last-alive.js';

it('tells a first start, a kill, a stop, a failed start and a damaged note apart', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'pathgauge-alive-'));
  vi.useFakeTimers({ now: 1e6, toFake: ['Date', 'setTimeout', 'clearTimeout'] });
  onTestFinished(() => {
    vi.useRealTimers();
    rmSync(folder, { recursive: true });
  });
  const warn = vi.fn();
  const open = () => new LastAlive(folder, { warn });
  const running = open();
  expect(await running.read()).toBeUndefined();
  await running.keep(['a']);
  expect(await open().read()).toEqual({ sinceMs: 1_010_000, jobs: new Set(['a']) });
  vi.advanceTimersByTime(11_000);
  await vi.waitFor(async () => expect((await open().read()).sinceMs).toBeGreaterThan(1_020_000), {
    timeout: 20_000,
  });

  vi.setSystemTime(2e6);
  await running.stop();
  vi.setSystemTime(3e6);
  await open().stop();
  expect((await open().read()).sinceMs).toBe(2e6);
  expect(warn).not.toHaveBeenCalled();

  writeFileSync(join(folder, 'last-alive.json'), '{"aliveMs":');
  expect(await open().read()).toBeUndefined();
  expect(warn.mock.calls.join()).toMatch(/damaged/);
});

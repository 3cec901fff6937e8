import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { delayCommand, delayScript, expectDashboard, expectMeasurement } from './measurement.js';
import { run, snapshot } from './sandbox.js';

describe('an install from a git URL', { timeout: 600_000 }, () => {
  let root, url;

  beforeAll(async () => {
    root = mkdtempSync(join(tmpdir(), 'pathgauge-git-'));
    url = `git+file://${await snapshot(join(root, 'repository'))}`;
  });
  afterAll(() => rmSync(root, { recursive: true, force: true }));

  // An install into a project takes the same steps, but for the repair in scripts/prepare.sh.
  test('builds and runs with --global', async () => {
    await run(root, ['npm', 'install', '--global', '--prefix', join(root, 'global'), url]);
    expectMeasurement(await run(root, delayCommand.with(0, 'global/bin/pathgauge')));
    const installed = join(root, 'global/lib/node_modules/pathgauge');
    await expectDashboard(installed);
    expectMeasurement(await run(installed, delayScript));
    expect(existsSync(join(installed, 'dist/pathgauge.1'))).toBe(true);
  });
});

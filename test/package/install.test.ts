import { existsSync, mkdtempSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { delayCommand, delayScript, expectMeasurement, script } from './measurement.js';
import { checkout, pathWithOnly, projectWith, run, snapshot } from './sandbox.js';

const timeout = 600_000;
const root = mkdtempSync(join(tmpdir(), 'pathgauge-package-'));
const noCompiler = {
  PATH: pathWithOnly(join(root, 'bin'), ['node', 'npm', 'sh', 'bash', 'dirname']),
};
const withoutSqlite = { npm_config_omit: 'optional' };
afterAll(() => rmSync(root, { recursive: true, force: true }), timeout);

test('the lock file names no registry', () => {
  expect(readFileSync(join(checkout, 'package-lock.json'), 'utf8')).not.toContain('"resolved"');
});

test.for(['start', 'test'])('npm %s without a compiler says what to install', async (command) => {
  const clone = await snapshot(join(root, `bare-${command}`));
  const failure = await run(clone, ['npm', command], noCompiler).catch((error) => error);
  expect(failure.code).toBe(1);
  expect(failure.stderr).toContain('apt-get install g++ make cmake');
  expect(failure.stderr).toMatch(/dnf install gcc-c\+\+ .*make cmake/);
});

test('a global install of a clone that was never built says what to run', async () => {
  const clone = await snapshot(join(root, 'unbuilt'));
  const install = ['npm', 'install', '--global', '--prefix', join(root, 'global'), '.'];
  await expect(run(clone, install)).rejects.toMatchObject({
    stderr: expect.stringContaining(`cd '${clone}' && npm run build`),
  });
});

describe('a fresh clone', { timeout }, () => {
  let started, tarball;

  beforeAll(async () => {
    const clone = await snapshot(join(root, 'fresh clone'));
    started = await run(clone, ['npm', 'start', '--silent', '--', '--count=5', '--json']);
    const { stdout } = await run(clone, ['npm', 'pack', '--json', '--pack-destination', root]);
    tarball = join(root, JSON.parse(stdout)[0].filename);
    rmSync(clone, { recursive: true });
  }, timeout);

  test('measures on npm start', () => expectMeasurement(started));

  test('packs a tarball that installs and runs with no compiler', async () => {
    const project = await projectWith(join(root, 'from-tarball'), tarball, noCompiler);
    expectMeasurement(await run(project, delayCommand, noCompiler));
    expectMeasurement(await run(project, delayScript, noCompiler));

    const installed = join(project, 'node_modules/pathgauge');
    const pages = ['index.html', 'app.js', 'app.css', 'licences.txt'];
    const shipped = ['dist/index.d.ts', 'LICENSE', ...pages.map((at) => `dist/web/static/${at}`)];
    for (const file of [...shipped, 'dist/pathgauge.1', 'packaging/grafana/pathgauge.json']) {
      expect(existsSync(join(installed, file)), file).toBe(true);
    }

    const elsewhere = script(`
      Object.defineProperty(process, 'platform', { value: 'darwin' });
      await import('pathgauge');
      const { loadAddon } = await import('./node_modules/pathgauge/dist/engine/addon.js');
      loadAddon();
    `);
    await expect(run(project, elsewhere)).rejects.toMatchObject({
      stderr: expect.stringMatching(/GaugeError: .*Linux only.*darwin/),
    });
  });

  test('packs the sources for a machine that no prebuild fits', async () => {
    const project = await projectWith(join(root, 'from-sources'), tarball, withoutSqlite);
    const installed = join(project, 'node_modules/pathgauge');
    const prebuilds = join(installed, 'prebuilds');
    renameSync(join(prebuilds, `linux-${process.arch}`), join(prebuilds, 'linux-other'));

    const failure = await run(project, delayCommand).catch((error) => error);
    expect(failure.code).toBe(1);
    expect(failure.stdout + failure.stderr).toContain(`cd '${installed}' && npm run build:source`);

    await run(installed, ['npm', 'run', 'build:source']);
    expectMeasurement(await run(project, delayCommand));
  });
});

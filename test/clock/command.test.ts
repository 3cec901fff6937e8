import { execFile, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, test } from 'vitest';
import { falseClock } from '../lab/false-clock.js';
import { evaluate, root } from './child.js';

const folder = mkdtempSync(join(tmpdir(), 'pathgauge-clock-'));
afterAll(() => {
  rmSync(folder, { recursive: true });
});

const chrony = { state: 0, status: 0, esterror: 12, maxerror: 8341 };
const unset = { state: 5, status: 0x40, esterror: 16e6, maxerror: 16e6 };

function run(program, args, env) {
  return new Promise((resolve) => {
    execFile(program, args, { cwd: root, env: { ...process.env, ...env } }, (error, out, err) => {
      resolve({ status: error ? error.code : 0, stdout: out, stderr: err });
    });
  });
}

/** With no client on its PATH, the command cannot reach a daemon of this machine. */
const pathgauge = (args, kernel, PATH = folder) =>
  run(process.execPath, ['bin/pathgauge.js', 'clock', ...args], {
    ...falseClock({ kernel }),
    PATH,
  });

test.concurrent.for([
  [chrony, /is synchronized, with an estimated error of 12(\.0)? µs \(at worst 8\.34 ms\)/],
  [unset, /is not synchronized.*unknown offset.*run chrony/s],
  [{ ...chrony, esterror: 16e6, maxerror: 500 }, /synchronized, but its error is unknown/],
  [{ ...chrony, state: 1, status: 0x10 }, /leap second will be inserted/],
])('explains %o', async ([kernel, words], { expect }) => {
  const stdout = expect.stringMatching(words);
  expect(await pathgauge([], kernel)).toEqual({ status: 0, stdout, stderr: '' });
});

test.concurrent('a client that hangs does not hold up the report', async ({ expect }) => {
  const bin = mkdtempSync(join(folder, 'bin-'));
  writeFileSync(join(bin, 'chronyc'), '#!/bin/sh\nexec /bin/sleep 100\n', { mode: 0o755 });
  const { stdout } = await pathgauge(['--json'], chrony, bin);
  expect(JSON.parse(stdout)).toMatchObject({ synchronized: true, errorNs: 12_000, source: null });
});

test.concurrent.for(['', '::1', '127.0.0.1:0'])('refuses --ntp %j', async (host, { expect }) => {
  const stderr = expect.stringContaining('--ntp');
  expect(await pathgauge(['--ntp', host], chrony)).toEqual({ status: 2, stdout: '', stderr });
});

test.concurrent('the library checks its options, and asks no server unbidden', async (context) => {
  const [report, refusal] = await evaluate(
    `import { clock } from './dist/clock/inspect.js';
     console.log(JSON.stringify([await clock(), await clock({ ntp: '' }).catch((e) => e.code)]));`,
    { ...falseClock({ kernel: unset }), PATH: folder },
  );
  context.expect(report).toMatchObject({ synchronized: false, errorNs: null });
  context.expect(report).not.toHaveProperty('ntp');
  context.expect(refusal).toBe('usage');
});

describe.concurrent('in a namespace', () => {
  const ISOLATE = ['--net', '--mount', '--pid', '--fork', '--kill-child'];
  const usable = spawnSync('unshare', [...ISOLATE, 'chronyd', '--version']).status === 0;

  /** `-x` keeps chronyd off the clock, a fresh /run hides the machine's own, and exit ends it. */
  function isolated({ skip }, script, env = {}) {
    skip(!usable && process.env.CI !== 'true', 'needs root and chrony');
    const prelude = `set -e; ip link set lo up; mount -t tmpfs none /run; mkdir -m 700 /run/chrony
      daemon() { name=$1; shift; chronyd -x -u root -l /run/$name.log "pidfile /run/$name.pid" "$@"; }
      gauge() { LD_PRELOAD=$SHIM "$NODE" bin/pathgauge.js clock "$@"; }`;
    const { LD_PRELOAD: SHIM, ...settings } = falseClock({ kernel: chrony, ...env });
    const variables = { ...settings, SHIM, NODE: process.execPath };
    return run('unshare', [...ISOLATE, 'sh', '-c', `${prelude}\n${script}`], variables);
  }

  test("names chrony's source, and a second opinion exposes a false clock", async (context) => {
    const { stdout, stderr } = await isolated(
      context,
      `daemon server 'local stratum 3' 'allow 127.0.0.0/8' 'cmdport 0' 'bindcmdaddress /'
       daemon client 'server 127.0.0.1 minpoll -4 maxpoll -4 offset 0.25' 'port 0'
       chronyc -n waitsync 200 0 0 0.1 >/dev/null
       gauge --ntp 127.0.0.1`,
      { offsetNs: 45e9 },
    );
    const { expect } = context;
    expect(stderr).toBe('');
    expect(stdout).toMatch(/chrony follows 127\.0\.0\.1, at stratum 4, .* 2\d\d ms behind it/);
    expect(stdout).toMatch(
      /this clock is 4[45](\.\d)? s ahead of 127\.0\.0\.1.*\nThe two disagree/,
    );
  });

  test.for([
    ["'port 0'", 'chrony is running but has not chosen one'],
    ["'local stratum 10'", "chrony follows this host's own clock"],
  ])('chrony with only %s', async ([directive, words], context) => {
    const { stdout } = await isolated(context, `daemon lone ${directive}; gauge`);
    context.expect(stdout).toContain(words);
  });

  test('a name that does not resolve fails, and the state is still given', async (context) => {
    const { status, stdout, stderr } = await isolated(context, 'gauge --json --ntp none.invalid');
    context.expect(status).toBe(1);
    context.expect(stderr).toContain('Cannot find an IPv4 address for none.invalid');
    context
      .expect(JSON.parse(stdout))
      .toMatchObject({ synchronized: true, ntp: { error: { owner: 'dns' } } });
  });
});

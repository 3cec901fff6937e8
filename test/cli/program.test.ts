import { setTimeout as delay } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { describe, expect, it } from 'vitest';
import { Notices } from '../../src/cli/notices.js';
import { sampleRecord } from '../outputs/sample.js';
import { jsonLines, nodeLine, start, startOnTerminal } from './child.js';

const scripted = fileURLToPath(new URL('scripted.js', import.meta.url));
const play = (...words) => start([scripted, 'play', ...words]);
const shell = (words, rest, flags = []) =>
  start(
    ['-o', 'pipefail', '-c', `${nodeLine([...flags, scripted, 'play', ...words])} ${rest}`],
    'bash',
  ).done;

describe.concurrent('a command made from a probe', () => {
  it('hands over checked values and defaults, without the output options', async () => {
    const { stdout } = await play(
      'ok',
      '-4',
      '--no-look-up',
      '--tag',
      'a',
      '--tag=b',
      '--side',
      'FROM',
      '--json',
    ).done;
    expect(JSON.parse(stdout).parameters).toEqual({
      ipv4: true,
      lookUp: false,
      groupGap: 5e6,
      side: 'from',
      tag: ['a', 'b'],
    });
  });

  it('shows defaults and choices in its help', async () => {
    const { status, stdout } = await play('--help').done;
    expect(status).toBe(0);
    expect(stdout).toMatch(/--group-gap <T> +gap \(default: 5ms\)/);
    expect(stdout).toMatch(/side \(one of: to, from; default: to\)/);
  });

  it.each([
    [[], /missing required argument/],
    [['ok', 'extra'], /too many arguments/],
    [['ok', '--sid\x1b'], /unknown option '--sid\\u001b'[^]*--side/],
    [['ok', '--group-gap', '5', '--format', 'csv'], /--group-gap: "5" needs a unit/],
    [['ok', '--json', '--format', 'csv'], /contradict/],
  ])('exits with 2 for %j', async (words, cause) => {
    expect(await play(...words).done).toMatchObject({
      status: 2,
      stdout: '',
      stderr: expect.stringMatching(cause),
    });
  });

  it.each([
    ['ok,partial', 0],
    ['ok,deferred', 75],
    ['deferred,failed,ok', 1],
  ])('exits after %s with %d', async (script, status) => {
    expect(await play(script).done).toMatchObject({ status });
  });

  it('keeps messages off standard output, and repeats one only after it ceased', async () => {
    const { stdout, stderr } = await play('ok:a\x9b,ok:a\x9b,ok,ok:a\x9b,failed,failed', '--json')
      .done;
    expect(jsonLines(stdout)).toHaveLength(6);
    expect(stdout).not.toContain('\x9b');
    expect(stderr).toBe('warning: a\\u009b\nwarning: a\\u009b\nerror: It is failed.\n');
  });

  it.each([
    ['SIGINT', ['ok,wait,partial'], 0],
    ['SIGTERM', ['failed,wait,partial'], 1],
    ['SIGTERM', ['failed,wait,partial', '--continuous'], 0],
    ['SIGINT', ['failed,wait,failed', '--continuous'], 1],
  ])('prints as it goes, and on %s ends %j with %d', async (signal, words, status) => {
    const { child, shows, done } = play(...words, '--json');
    await shows('stdout', /\n/);
    child.kill(signal);
    expect(await done).toMatchObject({ status });
    expect(jsonLines((await done).stdout)).toHaveLength(2);
  });

  it('ends at once on a second signal', async () => {
    const { child, shows, done } = play('hang');
    await shows('stderr', /waiting/);
    child.kill('SIGINT');
    await shows('stderr', /aborted/);
    await delay(150);
    child.kill('SIGINT');
    expect(await done).toMatchObject({ signal: 'SIGINT' });
  });

  it('streams a million rows to a slow reader in a heap smaller than they are', async () => {
    const result = await shell(['flood', '--packets', '--format', 'csv'], '| (sleep 1; wc -l)', [
      '--max-old-space-size=48',
    ]);
    expect(result).toMatchObject({ status: 0, stdout: '1000001\n', stderr: '' });
  });

  it('ends quietly when the reader leaves', async () => {
    const result = await shell(['flood,hang', '--packets'], '| head -1');
    expect(result).toMatchObject({ status: 0, stderr: '' });
  });

  it('fails when the output cannot be written', async () => {
    const result = await shell(['ok'], '> /dev/full');
    expect(result).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/Cannot write.*ENOSPC/),
    });
  });

  it('says so when a test has no packets to print', async () => {
    expect(await play('ok', '--packets').done).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/no single packets/),
    });
  });

  it('draws progress on a terminal, and wipes it before the report', async () => {
    const { stdout } = await startOnTerminal([scripted, 'play', 'ok']).done;
    expect(stdout).toMatch(/^\r\[#{10}\.{10}\] +50% +halfway\r +\rreport of ok\r\n$/);
  });
});

it('does not repeat a warning that stands in one direction only', () => {
  const notices = new Notices();
  const out = sampleRecord({ warnings: [{ code: 'skipped', message: 'Late.' }] });
  const back = sampleRecord({ source: out.destination, destination: out.source });
  expect([out, back, out, back].flatMap((record) => notices.fresh(record))).toEqual([
    'warning: Late.',
  ]);
});

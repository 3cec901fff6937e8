import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { recordSchema } from '../../src/record/schema.js';
import { entryPoint, jsonLines, start, startOnTerminal } from './child.js';

const pathgauge = (...words) => start([entryPoint, ...words]);
const SHORT = ['--count', '20', '--interval', '5ms', '--timeout', '1s'];

describe.concurrent('pathgauge', () => {
  it('prints the version of the package', async () => {
    const { version } = JSON.parse(
      readFileSync(new URL('../../package.json', import.meta.url), 'utf8'),
    );
    expect(await pathgauge('--version').done).toMatchObject({ status: 0, stdout: `${version}\n` });
  });

  it('loads no machinery for help', async () => {
    const hook = new URL('loaded.js', import.meta.url).href;
    const { stdout, stderr } = await start(['--import', hook, entryPoint, 'delay', '--help']).done;
    expect(stdout).toContain('--interval <T>');
    expect(stderr).toContain('/commander/');
    expect(stderr).not.toContain('/probes/index.js');
    // The three files of protocols hold only the constants that options are declared with.
    expect(stderr).not.toMatch(
      /\/dist\/(engine|protocols(?!\/(owamp\/(test-packet|modes)|stamp\/layout)\.js)|metrics)\/|node_modules\/(?!commander\/)/,
    );
  });

  it('loads no other command than the one that is called', async () => {
    const hook = new URL('loaded.js', import.meta.url).href;
    const { stderr } = await start(['--import', hook, entryPoint, 'serve', '--help']).done;
    expect(stderr.match(/(?<=\/cli\/commands\/)\S+/g)).toEqual(['serve.js']);
    expect(stderr).not.toContain('/probes/index.js');
  });

  it('lists each command once', async () => {
    const { stdout } = await pathgauge('--help').done;
    const names = stdout.match(/(?<=^ {2})[a-z]+/gm);
    expect(names).toEqual(expect.arrayContaining(['serve', 'delay', 'owping', 'twping']));
    expect(names).toEqual([...new Set(names)]);
  });

  it.each([
    [[], /Usage:/],
    [['probes'], /unknown command/],
    [['../cli'], /unknown command/],
    [['dealy'], /Did you mean delay/],
    [['delay', '--interval', '10'], /needs a unit/],
    [['delay', '127.0.0.1:99999', '--json'], /port/],
  ])('exits with 2 for %j', async (words, cause) => {
    expect(await pathgauge(...words).done).toMatchObject({
      status: 2,
      stdout: '',
      stderr: expect.stringMatching(cause),
    });
  });

  it('prints records and nothing else with --json', async () => {
    const { status, stdout, stderr } = await pathgauge('delay', ...SHORT, '--json').done;
    const records = jsonLines(stdout).map((record) => recordSchema.parse(record));
    expect(records.map((record) => record.packets.scheduled)).toEqual([20, 20]);
    expect(stderr).not.toContain('\r');
    expect(status).toBe(0);
  });

  it('prints the packets of both directions under one header', async () => {
    const { stdout } = await pathgauge('delay', ...SHORT, '--packets', '--format', 'csv').done;
    expect(stdout.trimEnd().split('\n')).toHaveLength(41);
  });

  it('shows progress on a terminal, and the partial result after Ctrl-C', async () => {
    const { child, shows, done } = startOnTerminal([
      entryPoint,
      'delay',
      '--count',
      '4000',
      '--interval',
      '10ms',
    ]);
    await shows('stdout', /\] +([5-9]|\d\d)%/);
    child.stdin.write('\x03');
    const { status, stdout } = await done;
    expect(stdout).toMatch(/\(partial\)[^]*median/);
    expect(status).toBe(0);
  });
});

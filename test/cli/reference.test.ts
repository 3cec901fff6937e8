import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { allCommands } from '../../src/cli/main.js';
import * as bash from '../../src/cli/reference/bash.js';
import * as fish from '../../src/cli/reference/fish.js';
import { manPage } from '../../src/cli/reference/man-page.js';
import { outlinesOf } from '../../src/cli/reference/outline.js';
import * as zsh from '../../src/cli/reference/zsh.js';
import { choice, flag } from '../../src/options/kinds.js';
import { needs } from '../lab/index.js';
import { entryPoint, start } from './child.js';

const AWKWARD = `.so it's "$(touch ran)" \`touch ran\` [a:b] \\fB ~^ 5 µs`;
const newcomer = {
  name: 'newcomer',
  summary: AWKWARD,
  options: {
    oddWord: { kind: choice(['plain', 'x:y']), help: AWKWARD, short: 'o' },
    colour: { kind: flag(), default: true, help: 'no colour' },
  },
};
const commands = [...(await allCommands()), newcomer];

/** What is typed before the tab key, and the last word after it. */
const CASES = [
  ['dela', 'delay'],
  ['--vers', '--version'],
  ['help forec', 'forecast'],
  ['completion z', 'zsh'],
  ['delay --interv', '--interval'],
  ['delay --format cs', 'csv'],
  ['delay --format=cs', '--format=csv'],
  ['delay --json --count 5 --format js', 'json'],
  ['delay --count mes', 'mes'],
  ['keygen mes', 'mes'],
  ['udp --rate ma', 'max'],
  ['serve --allow ::1 --allo', '--allow'],
  ['agent mes', 'mesh.yaml'],
  ['agent --data two', 'two words/'],
  ['agent --data=two', '--data=two words/'],
  ['agent --data mes', 'mes'],
  ['collector --db postgres://host:1/x mes', 'mesh.yaml'],
  ['collector --db=postgres://host:1/x mes', 'mesh.yaml'],
  ['agent mesh.yaml mes', 'mes'],
  ['query --db mes', 'mesh.yaml'],
  ['stats a.owp b.owp mes', 'mesh.yaml'],
  ['owstats -v mes', 'mesh.yaml'],
  ['ring --wait 1s ex', 'exec'],
  ['ring exec core -- my-prog', 'my-program'],
  ['ring exec core -- cat mes', 'mesh.yaml'],
  ['ring exec core -- cat --wai', '--wai'],
  ['newc', 'newcomer'],
  ['newcomer --no-c', '--no-colour'],
  ['newcomer -o pl', 'plain'],
  ['newcomer --odd-word x', 'x:y'],
];

describe('completion', () => {
  const folder = mkdtempSync(join(tmpdir(), 'completion-'));
  const env = { HOME: folder, TERM: 'dumb', PATH: `${folder}/bin:${process.env.PATH}` };
  const inFolder = { cwd: folder, env, encoding: 'utf8', timeout: 50_000 };

  beforeAll(() => {
    for (const name of ['two words', 'bin', 'functions']) mkdirSync(join(folder, name));
    for (const name of ['mesh.yaml', 'two.txt']) writeFileSync(join(folder, name), '');
    writeFileSync(join(folder, 'bin/my-program'), '', { mode: 0o755 });
    const printLast = '#!/bin/sh\nfor word; do :; done\necho "last<$word>"\n';
    writeFileSync(join(folder, 'bin/pathgauge'), printLast, { mode: 0o755 });
    const files = { 'script.bash': bash, 'functions/_pathgauge': zsh, 'script.fish': fish };
    for (const [name, { script }] of Object.entries(files)) {
      writeFileSync(join(folder, name), script(outlinesOf(commands)));
    }
  });
  afterAll(() => rmSync(folder, { recursive: true, force: true }));

  /** Types each case, a tab and a return on a terminal, once the shell has shown its prompt. */
  async function typed(shell, setUp) {
    const variables = Object.entries(env).map((pair) => pair.join('='));
    const words = ['-i', '-C', folder, ...variables, 'script', '-qefc', shell, '/dev/null'];
    const { child, shows, done } = start(words, 'env');
    child.stdin.write(`${setUp}; PS1='ready-$((++count))>'\n`);
    for (const [index, [line]] of CASES.entries()) {
      await shows('stdout', new RegExp(`ready-${index + 1}>`));
      child.stdin.write(`pathgauge ${line}\t\n`);
    }
    await shows('stdout', new RegExp(`ready-${CASES.length + 1}>`));
    child.stdin.write('exit\n');
    return [...(await done).stdout.matchAll(/last<(.*)>/g)].map(([, word]) => word);
  }

  function expectCompleted(words) {
    expect(CASES.map(([line], index) => [line, words[index]])).toEqual(CASES);
    expect(spawnSync('ls', inFolder).stdout).not.toMatch(/^ran$/m);
  }

  it('works in bash', async () => {
    expectCompleted(await typed('bash --norc --noprofile', 'source script.bash'));
  });

  describe.runIf(needs('zsh'))('in zsh', () => {
    const compinit = 'setopt promptsubst noautoremoveslash; autoload compinit; compinit -u -D';
    it.each([
      ['from fpath', `fpath+=(~/functions); ${compinit}`],
      ['when sourced', `${compinit}; source functions/_pathgauge`],
    ])('works %s', async (_, setUp) => expectCompleted(await typed('zsh -f', setUp)));
  });

  it.runIf(needs('fish'))('works in fish', () => {
    const program = `source script.fish
      for line in $argv; complete -C "pathgauge $line" | cut -f1 | paste -sd '|'; end`;
    const lines = CASES.map(([line]) => line);
    const words = ['--no-config', '-c', program, '--', ...lines];
    const { stdout, stderr } = spawnSync('fish', words, inFolder);
    expect(stderr).toBe('');
    const offered = stdout.split('\n');
    expectCompleted(lines.map((line, index) => offered[index] || line.split(' ').at(-1)));
  });

  it('is printed for a known shell only', async () => {
    const [known, unknown] = await Promise.all(
      ['bash', 'csh'].map((shell) => start([entryPoint, 'completion', shell]).done),
    );
    expect(known).toMatchObject({ status: 0, stdout: expect.stringContaining('--interval') });
    expect(spawnSync('bash', ['-n'], { input: known.stdout }).status).toBe(0);
    expect(unknown).toMatchObject({
      status: 2,
      stdout: '',
      stderr: expect.stringContaining('"csh" is not one of bash, zsh, fish'),
    });
  });
});

describe.runIf(needs('groff'))('the man page', () => {
  const formatted = (input, ...flags) =>
    spawnSync('groff', ['-man', '-Tutf8', '-ww', '-P-cbou', ...flags], { input, encoding: 'utf8' });

  it('formats without a warning, and has every command of the help', async () => {
    const [page, help] = await Promise.all(
      ['man', '--help'].map((word) => start([entryPoint, word]).done),
    );
    const { status, stdout, stderr } = formatted(page.stdout);
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
    const listed = help.stdout.match(/(?<=^ {2})[a-z]+/gm).filter((name) => name !== 'help');
    expect(stdout.match(/(?<=^ {3}pathgauge )[a-z]+/gm)).toEqual(listed);
    expect(help.stdout).toMatch(/^Running a mesh:\n {2}keygen /m);
  });

  it('gives options with their choices and defaults, and text as it was written', () => {
    const { stdout, stderr } = formatted(manPage(commands), '-rLL=300n');
    expect(stderr).toBe('');
    const text = stdout.replace(/\s+/g, ' ');
    expect(text).toContain(`-o, --odd-word WORD ${AWKWARD} (one of: plain, x:y) --no-colour`);
    expect(text).toMatch(/--state WORD [^(]+\(one of: raised, cleared, both; default: both\)/);
    expect(text).toContain('pathgauge ring [options] <ACTION> <RING> [COMMAND...]');
  });
});

import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { Lab, needs, startOwampd, startTwampd, writePassphrases } from '../lab/index.js';
import { BRIEF, ours, rawRows, shapeOf, stock } from './ping-paths.js';

const present = needs('lab', 'owampd', 'twampd', 'owping', 'twping', 'owstats');

describe.runIf(present).concurrent('owping and twping beside the stock programs', () => {
  let lab, a, pfs;
  beforeAll(async () => {
    lab = new Lab();
    pfs = writePassphrases(lab.directory, { alice: 'open sesame' });
    const pair = await lab.pair();
    ({ a } = pair);
    a.setNames({ near: a.address, far: pair.b.address, six: pair.b.address6 });
    await Promise.all([startOwampd, startTwampd].map((start) => start(pair.b, { pfs })));
  });
  afterAll(() => lab.close());

  it.each([
    'owping far',
    'owping -v -U -a 25,90 -n u -f -i 0.02e,0f -P 0 far',
    'owping -M -t -u alice -k PFS far far:861',
    'owping -Q far',
    'twping -v -Z far',
    'twping -M -A A -u alice -k PFS -s 80 far',
    'twping -R -6 six',
  ])('%s prints the same lines', async (flags) => {
    const line = flags.replace(' ', ` ${BRIEF} `).replace('PFS', pfs);
    const [mine, theirs] = await Promise.all([ours(a, line), stock(a, line)]);
    expect(theirs.code).toBe(0);
    expect(mine).toMatchObject({ code: 0, stderr: '' });
    expect(shapeOf(mine.stdout)).toEqual(shapeOf(theirs.stdout));
  });

  it.each(['owping -c x far', 'twping -4 -6 far', 'twping -h'])(
    '%s has the same status',
    async (line) => {
      const [mine, { code, stdout }] = await Promise.all([ours(a, line), stock(a, line)]);
      expect(mine).toMatchObject({ code, stdout });
    },
  );

  it('gives up with the same line', async () => {
    const runs = await Promise.all([ours, stock].map((run) => run(a, 'owping far:9')));
    const [mine, theirs] = runs.map(({ code, stderr }) => [code, stderr.split('\n').at(-2)]);
    expect(mine).toEqual(theirs);
  });

  it.each([
    ['owping', '-R'],
    ['owping', '-M'],
    ['twping', '-M'],
  ])('%s saves files of which owstats %s prints the same', async (program, format) => {
    const faults = { forward: { lose: [0, 4], duplicate: [7] }, backward: { lose: [2] } };
    const { a, b } = await lab.faultyPair(faults);
    await (program === 'owping' ? startOwampd : startTwampd)(b);
    const saves = program === 'owping' ? ['-T', '-F'] : ['-F'];
    const files = saves.map((flag) => join(a.directory, `${flag}.owp`));
    const saving = saves.map((flag, index) => `${flag} ${files[index]}`).join(' ');
    const mine = await ours(a, `${program} ${BRIEF} ${format} ${saving} ${b.address}`);
    if (format === '-R') expect(rawRows(mine)).toHaveLength(21);
    else expect(mine.stdout).toMatch(/^LOST\t[23]$/m);
    const theirs = await stock(a, `owstats ${format} ${files.join(' ')}`);
    expect(mine.stdout.replace(/^Approximately.*\n/, '')).toBe(theirs.stdout);
  });
});

import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { entryPoint, nodeLine } from '../cli/child.js';
import { Lab, needs, writePassphrases } from '../lab/index.js';
import { BRIEF, ours, rawRows, secondsBetween } from './ping-paths.js';

describe.runIf(needs('lab', 'tcpdump')).concurrent('owping and twping against our server', () => {
  let lab, a, b, pfs;
  const path = (name) => join(lab.directory, name);
  async function served(pair, args = []) {
    await pair.b.serve(args);
    return pair;
  }
  beforeAll(async () => {
    lab = new Lab();
    pfs = writePassphrases(lab.directory, { alice: 'open sesame' });
    ({ a, b } = await served(await lab.pair(), ['--passphrases', pfs]));
    a.setNames({ near: a.address, far: b.address });
  });
  afterAll(() => lab.close());

  it('prints to, then from, by a link, and saves what it printed', async () => {
    for (const name of ['owping', 'owstats']) symlinkSync(entryPoint, path(name));
    const files = `-T ${path('to.owp')} -F ${path('from.owp')}`;
    const run = await a.run([path('owping'), ...`${BRIEF} ${files} far`.split(' ')]);
    expect(run).toMatchObject({ code: 0, stderr: '' });
    expect(run.stdout).toMatch(/^Approximately 1\.1 seconds until results available\n/);
    expect(run.stdout.match(/from \[\w+\]|to \[\w+\]|\d+ sent, \d+ lost/g).join()).toBe(
      'from [near],to [far],10 sent, 0 lost,from [far],to [near],10 sent, 0 lost',
    );
    const read = await a.run([path('owstats'), path('to.owp'), path('from.owp')]);
    expect(read.stdout).toBe(run.stdout.replace(/.*\n/, ''));
  });

  it.each([
    ['owping -t', 1],
    ['twping', 2],
  ])("%s serves pScheduler's call on a faulty path", async (command, halves) => {
    const faults = { delayMs: 5, forward: { lose: [3], duplicate: [6] } };
    const { a, b } = await served(await lab.faultyPair(faults));
    a.setNames({ far: b.address, near: a.address });
    const capture = await a.capture(`udp and src ${a.address}`);
    const flags = '-R -D 46 -s 100 -P 9000-9001 -c 10 -i 0.01 -L 0 -4 -S near';
    const port = halves === 1 ? 861 : 862;
    const rows = rawRows(await ours(a, `${command} ${flags} [far]:${port}`), halves);
    expect(
      rows
        .map(([sequence]) => sequence)
        .sort()
        .join(''),
    ).toBe('01234566789');
    for (const row of rows) {
      const arrival = row[halves * 8 - 4];
      if (row[0] === '3') expect(BigInt(arrival)).toBe(0n);
      else expect(secondsBetween(row[1], arrival)).toBeGreaterThan(0.005 * halves);
    }
    // After a loss, a round-trip test sends a few more packets than it counts.
    const datagrams = (await capture.stop({ atLeast: 10 })).datagrams.slice(0, 10);
    expect(
      datagrams.map(({ payload, dscp, sourcePort }) => [payload.length, dscp, sourcePort >> 1]),
    ).toEqual(Array(10).fill([114, 46, 4500]));
    // The stamp in a packet is taken before the send call, and the kernel's during it.
    for (const [sequence, sent] of rows.filter(([sequence]) => sequence !== '3'))
      expect(BigInt(sent)).toBeGreaterThan(datagrams[sequence].payload.readBigUInt64BE(4));
  });

  it.each([
    ['owping -f -A E', 1],
    ['twping -A M', 2],
    ['twping -s 7', 2],
  ])('runs %s with a passphrase file, over IPv6', async (command, halves) => {
    const run = await ours(a, `${command} -R ${BRIEF} -u alice -k ${pfs} -S eth0 ${b.address6}`);
    expect(rawRows(run, halves).filter((row) => BigInt(row[4]) > 0n)).toHaveLength(10);
  });

  it('asks for the passphrase on the terminal, without echo', async () => {
    const line = nodeLine([entryPoint, ...`owping -t ${BRIEF} -A A -u alice far`.split(' ')]);
    const client = a.spawn(['script', '-qefc', line, '/dev/null']);
    await client.waitFor(/Enter passphrase for identity 'alice': /);
    client.stdin.write('open sesame\n');
    const { code, stdout } = await client.finish();
    expect(stdout).toContain('10 sent, 0 lost');
    expect(stdout).not.toContain('sesame');
    expect(code).toBe(0);
  });

  it('starts after -z, follows the slots, and says what -E does', async () => {
    const calledAt = BigInt(Math.floor((Date.now() / 1000 + 2_208_988_800) * 2 ** 32));
    const run = await ours(a, 'owping -tR -c 2 -i 0f,1f -L 1 -z 2 -E 1 -P 0 -B eth0 far far:861');
    const [first, second] = rawRows(run);
    expect(secondsBetween(calledAt, first[1])).toBeGreaterThan(2);
    expect(secondsBetween(calledAt, second[1])).toBeGreaterThan(3);
    expect(run.stderr).toMatch(/^owping: -E has no effect/);
  });

  it('prints what it has when it is interrupted', async () => {
    const client = a.spawnPathgauge('owping -f -c 3000 -i 0.01f far'.split(' '));
    await client.waitFor(/Approximately/);
    await new Promise((resolve) => setTimeout(resolve, 1000));
    const { code, stdout } = await client.kill('SIGINT');
    expect(stdout).toMatch(/^\d{1,3} sent, 0 lost/m);
    expect(code).toBe(0);
  });

  it('keeps an old file when the test fails', async () => {
    writeFileSync(path('old.owp'), 'old');
    const run = await ours(a, `twping -F ${path('old.owp')} far:9`);
    expect(run).toMatchObject({ code: 1, stdout: '' });
    expect(run.stderr).toMatch(
      /Nothing listens.*\ntwping: Unable to open control connection to far:9\.\n$/,
    );
    expect(readFileSync(path('old.owp'), 'utf8')).toBe('old');
  });

  it.each([
    ['owping -Z far', 1, /^owping: Unknown option "-Z".\nusage: owping /],
    ['twping -i 1x far', 1, /^twping: -i: "1x" is not/],
    ['owping', 1, /usage: owping /],
    ['owping -T /absent/x far', 1, /^owping: Cannot write "\/absent\/x"/],
    ['owping near far', 1, /share no address/],
    ['owping -c 100000 -i 0.000001 -s 1000 far', 1, /\nowping: Session Failed!\n$/],
  ])('answers %s with status %i', async (line, code, message) => {
    expect(await ours(a, line)).toMatchObject({
      code,
      stdout: '',
      stderr: expect.stringMatching(message),
    });
  });

  it.each([
    ['delay', 2],
    ['rtt --protocol twamp', 1],
  ])('%s --save writes a file for each record', async (command, count) => {
    const directory = path(`saved-${count}/new`);
    const flags = '-c 10 -i 5ms --timeout 1s --pacing relaxed --json';
    const { records } = await ours(a, `${command} far ${flags} --save ${directory}`);
    const names = readdirSync(directory);
    expect(names).toEqual(Array(count).fill(expect.stringMatching(/^[\da-f]{32}\.owp$/)));
    const read = await a.pathgauge(['stats', '--json', ...names], { cwd: directory });
    const figures = (list) =>
      list
        .map(({ packets, delayNs, roundTripNs }) => [
          packets.received,
          (roundTripNs ?? delayNs).min,
        ])
        .sort();
    expect(figures(read.records)).toEqual(figures(records));
  });

  it('refuses a --save that is no folder before the test', async () => {
    mkdirSync(path('holder'));
    writeFileSync(path('holder/file'), '');
    const run = await ours(a, `delay far --save ${path('holder/file')}`);
    expect(run).toMatchObject({ code: 2, stderr: expect.stringMatching(/--save: Cannot write/) });
  });
});

import { readdirSync, readFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { decodeOwp } from '../../src/owp/session.js';
import { needs, startOwampd, startTwampd, withLab } from '../lab/index.js';
import { printed } from './printed.js';
import { asVersion2, bytesOf, plain, sessions } from './sessions.js';

// The stock owstats looks addresses up in the DNS, so it only ever runs on a host of the lab.

const FLAGS = [
  '',
  '-M',
  '-v',
  '-Uv -nu',
  '-MU -b0.000013',
  '-M -b 1e-9',
  '-M -b 2000000',
  '-v7 -n n',
  '-v -n s -a 0,12.25,50,99.9,100',
  '-QMv',
];
/** The stock owstats fails on a two-way file with -R, and with -N once a request is lost. */
const ONE_WAY_FLAGS = ['-R', '-N 7', '-MN16', '-v9 -N5', '-N1 -M', '-N 1000'];

async function compare(host, files, flagSets, sessionOf = (file) => decodeOwp(readFileSync(file))) {
  expect(files.length).toBeGreaterThan(0);
  for (const flags of flagSets) {
    const words = flags.split(' ').filter(Boolean);
    const stock = await host.run(['owstats', ...words, ...files]);
    expect(stock.code, `${flags}: ${stock.stderr}`).toBe(0);
    const ours = files.map((file) => printed(sessionOf(file), words)).join('');
    expect(ours, flags).toBe(stock.stdout);
  }
}

const FAULTS = { lose: [3, 4, 30], duplicate: [9], reorder: [14], reorderBy: 3 };

describe.runIf(needs('lab', 'owstats')).concurrent('beside the stock owstats', () => {
  it.each([false, true])('prints the same for files that we write (two-way: %s)', (twoWay) =>
    withLab(async (lab) => {
      const host = await lab.host();
      const wanted = sessions.filter(({ reflected }) => Boolean(reflected) === twoWay);
      const numRuns = Math.min(2000, Math.ceil(fc.readConfigureGlobal().numRuns / 4));
      const made = new Map(
        fc.sample(wanted, { numRuns }).map((each, n) => [join(host.directory, `${n}.owp`), each]),
      );
      for (const [file, session] of made) writeFileSync(file, bytesOf(session));
      const flags = twoWay ? FLAGS : [...FLAGS, ...ONE_WAY_FLAGS];
      await compare(host, [...made.keys()], flags, (file) => made.get(file));
    }),
  );

  it('reads version 2, writes the files of -p, names hosts and keeps local time', () =>
    withLab(async (lab) => {
      const host = await lab.host();
      const session = plain();
      session.request.sender.address = '127.0.0.1';
      const [file, old] = ['new.owp', 'old.owp'].map((name) => join(host.directory, name));
      writeFileSync(file, bytesOf(session));
      writeFileSync(old, asVersion2(bytesOf(session)));
      const env = { TZ: 'Asia/Kolkata' };
      for (const words of [
        ['-R', old],
        [file, old, '-v'],
      ]) {
        const ours = await host.pathgauge(['owstats', ...words], { env });
        expect(ours.code).toBe(0);
        expect(ours.stdout).toBe((await host.run(['owstats', ...words], { env })).stdout);
      }
      const saved = [];
      for (const run of [(...rest) => host.run(...rest), (...rest) => host.pathgauge(...rest)]) {
        const cwd = join(host.directory, `p${saved.length}`);
        mkdirSync(cwd);
        const { stdout } = await run(['owstats', '-pMN4', '-d', '.', file], { cwd });
        saved.push([stdout, ...readdirSync(cwd).map((name) => readFileSync(join(cwd, name)))]);
      }
      expect(saved[0]).toHaveLength(4);
      expect(saved[1]).toEqual(saved[0]);
    }));

  it.runIf(needs('owping', 'owampd'))('prints the same for the files of owping', () =>
    withLab(async (lab) => {
      const { a, b } = await lab.faultyPair({ delayMs: 2, ...FAULTS });
      await startOwampd(b);
      const files = ['to.owp', 'from.owp'].map((name) => join(a.directory, name));
      const test = '-c 60 -i 0.01,0.002f -L 0.4 -E 0.1 -D 46'.split(' ');
      await a.must(['owping', ...test, '-T', files[0], '-F', files[1], b.address]);
      await compare(a, files, [...FLAGS, ...ONE_WAY_FLAGS]);
    }),
  );

  it.runIf(needs('twping', 'twampd'))('prints the same for a file of twping, and counts it', () =>
    withLab(async (lab) => {
      const { a, b } = await lab.faultyPair({
        delayMs: 2,
        forward: { lose: [3, 4], duplicate: [9] },
        backward: { lose: [20], duplicate: [30] },
      });
      await startTwampd(b);
      const file = join(a.directory, 'both.owp');
      const test = '-c 60 -i 0.01f -L 2 -E 0.1 -R'.split(' ');
      const raw = await a.must(['twping', ...test, '-F', file, b.address]);
      expect(printed(decodeOwp(readFileSync(file)), ['-R'])).toBe(raw);
      await compare(a, [file], FLAGS);
      const [record] = (await a.pathgauge(['stats', file, '--json'])).records;
      expect(record).toMatchObject({ test: 'rtt', forward: { lost: 2 }, backward: { lost: 1 } });
      expect(record.roundTripNs.min).toBeGreaterThan(4e6);
      expect(record.packets).toMatchObject({ sent: 60, received: 57, lost: 3, duplicates: 2 });
    }),
  );

  it.runIf(needs('powstream', 'owampd'))('reads what an interrupted powstream leaves', () =>
    withLab(async (lab) => {
      const { a, b } = await lab.pair();
      await startOwampd(b);
      const directory = join(a.directory, 'powstream');
      mkdirSync(directory);
      const test = '-p -c 2000 -N 50 -i 0.01 -L 0.3'.split(' ');
      const stream = a.spawn(['powstream', ...test, '-d', directory, b.address]);
      await stream.waitFor(/\.sum/);
      stream.kill('SIGTERM');
      await stream.finish();
      const names = readdirSync(directory).filter((name) => name.endsWith('.owp'));
      const files = names.map((name) => join(directory, name));
      await compare(a, files, ['', '-R', '-M', '-MN500']);
      const { records } = await a.pathgauge(['stats', ...files, '--json']);
      expect(records[0]).toMatchObject({ status: 'partial', packets: { scheduled: 2000 } });
      expect(records[0].packets.received).toBeGreaterThan(0);
    }),
  );
});

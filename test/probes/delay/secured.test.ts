import { describe, expect, it, vi } from 'vitest';
import { needs, parseOwpingRaw, startOwampd, withLab, writePassphrases } from '../../lab/index.js';
import { BRIEF, expectClean, expectFailed, runDelay, warningsOf } from './paths.js';

vi.setConfig({ maxConcurrency: 4 });
const MODES = ['authenticated', 'encrypted'];
const SECRETS = /correct horse|636f7272656374/i;

const onPair = (test) =>
  withLab(async (lab) => {
    const [pfs, wrong] = ['correct horse', 'wrong horse'].map((probe) =>
      writePassphrases(lab.directory, { probe }),
    );
    await test({ ...(await lab.pair()), pfs, wrong });
  });
const as = (mode, pfs) => `${BRIEF} --mode ${mode} --user probe --passphrases ${pfs}`;

describe.runIf(needs('lab')).concurrent('secured modes', () => {
  it.each(MODES)(
    'keep kernel stamps between two pathgauge hosts, and refuse changed packets: %s',
    (mode) =>
      onPair(async ({ a, b, pfs }) => {
        const server = await b.serve(['--passphrases', pfs]);
        // The stamp where it is covered, or else the HMAC; offsets are in bits from the UDP header.
        const field = `@th,${mode === 'encrypted' ? 192 : 320},32`;
        await b.filter(`udp length 56 numgen inc mod 10 == 3 ${field} set 0x01020304`);
        const { records, stdout, stderr } = await runDelay(a, `${b.address} ${as(mode, pfs)}`);
        const common = {
          status: 'ok',
          parameters: { mode, payload: 48 },
          timestamps: { send: 'kernel', receive: 'kernel' },
        };
        expect(records, stderr).toMatchObject([
          { ...common, packets: { sent: 20, received: 18, lost: 2 } },
          { ...common, packets: { sent: 20, received: 20, lost: 0 } },
        ]);
        expect(records.map((record) => warningsOf(record).includes('forged-packets'))).toEqual([
          true,
          false,
        ]);
        expect(stdout + stderr + server.stdout + server.stderr).not.toMatch(SECRETS);
      }),
  );

  it('work without a host and without a file', () =>
    withLab(async (lab) => {
      const run = await runDelay(await lab.host(), `${BRIEF} --mode encrypted`);
      expectClean(run);
      expect(run.records[0].parameters).toMatchObject({ mode: 'encrypted', payload: 48 });
    }));

  it.runIf(needs('owampd')).each(MODES)('work against owampd, over IPv4 and IPv6: %s', (mode) =>
    onPair(async ({ a, b, pfs, wrong }) => {
      await startOwampd(b, { pfs, modes: mode[0].toUpperCase() });
      const [refused, ...runs] = await Promise.all([
        runDelay(a, `${b.address} ${as(mode, wrong)}`),
        runDelay(a, `${b.address} ${as(mode, pfs)}`),
        runDelay(a, `${b.address6} ${as(mode, pfs)} --payload 301`),
      ]);
      expectFailed(refused, { code: 'authentication' });
      for (const run of runs) {
        expectClean(run);
        for (const { delayNs } of run.records)
          expect(delayNs.min > 0 && delayNs.min < 5e6).toBe(true);
      }
    }),
  );

  it.runIf(needs('owping'))(
    'serve owping over IPv4 and IPv6, and refuse it without the passphrase',
    () =>
      onPair(async ({ a, b, pfs, wrong }) => {
        const server = await b.serve(['--passphrases', pfs, '--modes', MODES.join()]);
        const owping = async (host, ...args) => {
          const { stdout, stderr } = await a.run([
            'owping',
            '-R',
            '-c',
            20,
            '-i',
            0.01,
            '-L',
            1,
            ...args,
            host,
          ]);
          return {
            stderr,
            arrived: parseOwpingRaw(stdout).filter(({ delayNs }) => delayNs > 0 && delayNs < 1e9),
          };
        };
        const runs = ['A', 'E'].flatMap((letter) => [
          owping(b.address, '-A', letter, '-u', 'probe', '-k', pfs),
          owping(`[${b.address6}]:861`, '-A', letter, '-u', 'probe', '-k', pfs, '-s', 101),
        ]);
        for (const { arrived, stderr } of await Promise.all(runs))
          expect(arrived, stderr + server.stderr).toHaveLength(40);
        expect((await owping(b.address, '-A', 'O')).arrived).toEqual([]);
        expect((await owping(b.address, '-A', 'E', '-u', 'probe', '-k', wrong)).arrived).toEqual(
          [],
        );
        await server.waitFor(() => /passphrase for .*probe.* is wrong/.test(server.stderr));
      }),
  );
});

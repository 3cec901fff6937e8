import { describe, expect, it, vi } from 'vitest';
import { needs, startTwampd } from '../../lab/index.js';
import { behindNat, inLab, lossy, MODES, rtt, twping } from './twamp-paths.js';

vi.setConfig({ maxConcurrency: 8 });
const everyCase = (b) =>
  Object.keys(MODES).flatMap((mode) => [b.address, `[${b.address6}]:862`].map((to) => [mode, to]));
const upTo = (count) => Array.from({ length: count }, (_, index) => index);

describe.runIf(needs('lab', 'twping', 'nft')).concurrent('twping against the server', () => {
  it('measures in every mode over IPv4 and IPv6, and not with a wrong passphrase', () =>
    inLab(async ({ a, b, pfs, wrong }) => {
      const server = await b.serve(['--passphrases', pfs]);
      const runs = everyCase(b).map(async ([mode, to]) => {
        const { replies, stderr } = await twping(a, to, { mode, pfs });
        expect(
          replies.map((row) => [row[0], row[7], row[8], row[15]].map(Number)),
          `${mode} ${to} ${stderr}${server.stderr}`,
        ).toEqual(upTo(20).map((sequence) => [sequence, 255, sequence, 255]));
      });
      await Promise.all(runs);
      expect(server.stderr).not.toMatch(/warn/);
      const refused = await twping(a, b.address, { mode: 'encrypted', pfs: wrong });
      expect(refused.replies).toEqual([]);
      await server.waitFor(/TWAMP: dropped .*passphrase/, { stream: 'stderr' });
    }));

  it('sees exactly the injected loss, and replies numbered by the reflector', () =>
    inLab(async ({ a, b }) => {
      await b.serve();
      const { replies } = await twping(a, b.address);
      const reflected = upTo(20).filter((sequence) => ![2, 3, 9].includes(sequence));
      expect(replies.map((row) => [Number(row[0]), Number(row[8])])).toEqual(
        reflected.map((sent, own) => [sent, own]).filter(([, own]) => own !== 5 && own !== 11),
      );
    }, lossy));

  it('passes a NAT that changes the port with -Z or without', () =>
    inLab(async ({ a, b }) => {
      await b.serve();
      for (const args of [['-Z'], []])
        expect((await twping(a, b.address, { args })).replies).toHaveLength(20);
    }, behindNat()));
});

describe.runIf(needs('lab', 'twampd', 'nft')).concurrent('the client against twampd', () => {
  const clean = [{ status: 'ok', packets: { sent: 20, received: 20, lost: 0 } }];

  it('measures in every mode over IPv4 and IPv6, and not with a wrong passphrase', () =>
    inLab(async ({ a, b, pfs, wrong }) => {
      // Outside the client's range, so the port that it asks for is never the one it gets.
      await startTwampd(b, { pfs, modes: 'AEMO', args: ['-P', '20000-20100'] });
      const runs = everyCase(b).map(async ([mode, to]) => {
        const { records, stderr } = await rtt(a, to, { mode, pfs });
        expect(records, `${mode} ${to} ${stderr}`).toMatchObject(clean);
        expect(records[0].destination.port).toBeGreaterThanOrEqual(20_000);
      });
      await Promise.all(runs);
      const { records } = await rtt(a, b.address, { mode: 'mixed', pfs: wrong });
      expect(records).toMatchObject([
        { status: 'failed', error: { message: expect.stringMatching(/passphrase/) } },
      ]);
    }));

  it('counts exactly the injected loss', () =>
    inLab(async ({ a, b }) => {
      await startTwampd(b);
      const { records } = await rtt(a, b.address);
      expect(records).toMatchObject([{ packets: { sent: 20, received: 15, lost: 5 } }]);
    }, lossy));

  it('passes a NAT that keeps the port', () =>
    inLab(async ({ a, b }) => {
      await startTwampd(b);
      expect((await rtt(a, b.address)).records).toMatchObject(clean);
    }, behindNat(false)));
});

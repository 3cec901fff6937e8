import { describe, expect, it } from 'vitest';
import {
  falseClock,
  needs,
  parseOwpingRaw,
  startOwampd,
  startTwampd,
  withLab,
  writePassphrases,
} from './index.js';

const brief = ['-c', '5', '-i', '0.01', '-L', '2'];
const present = needs('lab', 'owampd', 'owping', 'twampd', 'twping');

describe.runIf(present).concurrent('stock peers', { timeout: 60_000 }, () => {
  it('runs owampd with a false clock, across a faulty link', () =>
    withLab(async (lab) => {
      const { a, b } = await lab.faultyPair({ forward: { lose: [1] } });
      await startOwampd(b, { env: falseClock({ offsetNs: 300e6 }) });
      const packets = parseOwpingRaw(await a.must(['owping', '-t', '-R', ...brief, b.address]));
      const delays = packets.sort((x, y) => x.sequence - y.sequence).map(({ delayNs }) => delayNs);
      expect(delays.map((delayNs) => delayNs && delayNs >= 300e6)).toEqual([
        true,
        null,
        true,
        true,
        true,
      ]);
    }));

  it('runs twampd in encrypted mode only, over IPv6', () =>
    withLab(async (lab) => {
      const { a, b } = await lab.pair();
      const pfs = writePassphrases(lab.directory, { probe: 'correct horse' });
      await startTwampd(b, { modes: 'E', pfs });
      const twping = (...flags) => a.run(['twping', ...brief, ...flags, b.address6]);
      expect((await twping('-A', 'E', '-u', 'probe', '-k', pfs)).stdout).toContain('5 sent');
      expect((await twping('-A', 'O')).code).not.toBe(0);
    }));
});

import { describe, expect, it } from 'vitest';
import { falseClock, needs, withLab } from '../../lab/index.js';
import { BRIEF, expectClean, onPath, runDelay, warningsOf } from './paths.js';

// What adjtimex shows under chrony, which leaves STA_NANO clear, and with STA_UNSYNC set.
const chrony = { state: 0, status: 0, maxerror: 500, esterror: 20, offset: 0 };
const adrift = { state: 5, status: 0x40, maxerror: 16e6, esterror: 16e6 };

const withClock = (clock, test) => onPath((b) => b.serve([], { env: falseClock(clock) }), test);

describe.runIf(needs('lab')).concurrent('the clocks of a one-way test', () => {
  it.each([60, -60, 3600])('measures a peer that is %i s off, and says so', (s) =>
    withClock({ offsetNs: s * 1e9 }, async ({ a, b }) => {
      const run = await runDelay(a, `${b.address} ${BRIEF}`);
      expectClean(run);
      run.records.forEach((record, back) => {
        expect(record.delayNs.median / 1e9).toBeCloseTo(back ? -s : s, 2);
        expect(record.queueingNs.median).toBeLessThan(1e6);
        expect(Math.abs(record.sendErrorNs.median)).toBeLessThan(0.5e9);
        expect(Math.abs(Date.parse(record.start) - Date.now())).toBeLessThan(30_000);
        expect(warningsOf(record)).toContain('clock-offset');
      });
      expect(run.stderr).toMatch(s > 0 ? /clock is \d.* ahead/ : /clock is \d.* behind/);
    })(),
  );

  it.each([0.2, -30])('flags a step of %d s, and loses nothing to it', (s) =>
    onPath(
      (b) => b.serve(),
      async ({ a, b }) => {
        const env = falseClock({ step: { afterMs: 6000, byNs: s * 1e9 } });
        const { records } = await runDelay(a, `${b.address} ${BRIEF} -i 320ms`, { env });
        const flagged = { clock: { stepped: true }, packets: { lost: 0 } };
        expect(records).toMatchObject([flagged, flagged]);
        for (const record of records) expect(warningsOf(record)).toContain('clock-step');
      },
    )(),
  );

  it.each([
    ['chrony', chrony, 0],
    ['nothing', adrift, 1],
  ])('judges a clock kept by %s', (_, kernel, warnings) =>
    withClock({ kernel }, async ({ a, b }) => {
      const run = await runDelay(a, `${b.address} ${BRIEF}`, {
        env: falseClock({ kernel: chrony }),
      });
      expectClean(run);
      for (const { clock } of run.records) expect(clock.synchronized).toBe(warnings === 0);
      expect(run.stderr.match(/warning/gi) ?? []).toHaveLength(warnings);
    })(),
  );

  it('casts no doubt on the floor, whose ends share a clock', () =>
    withLab(async (lab) => {
      const host = await lab.host();
      const { stdout } = await host.pathgauge(`delay ${BRIEF}`.split(' '), {
        env: falseClock({ kernel: adrift }),
      });
      expect(stdout.match(/20 sent, 0 lost/g)).toHaveLength(2);
      expect(stdout).not.toMatch(/not synchronized/);
    }));
});

import { describe, expect, it } from 'vitest';
import { falseClock, needs, startOwampd } from '../../lab/index.js';
import {
  BRIEF,
  expectClean,
  expectFailed,
  expectWindowsToAddUp,
  FAULTS,
  FAULTY_COUNTS,
  onPath,
  runDelay,
} from './paths.js';

const stock = (test, options = {}, faults = undefined) =>
  onPath((b) => startOwampd(b, options), test, faults);

describe.runIf(needs('lab', 'owampd', 'tcpdump')).concurrent('the client against owampd', () => {
  it.each(['periodic', 'poisson'])('runs a continuous %s test without gaps', (schedule) =>
    stock((path) => expectWindowsToAddUp(path, `--schedule ${schedule} -i 20ms`))(),
  );

  it.each([
    ['address', 'to', 'poisson -i 5ms', 20],
    ['address', 'from', 'periodic -i 5ms', 20],
    ['address', 'both', 'hades', 9],
    ['address6', 'to', 'hades', 4],
    ['address6', 'from', 'hades -i 100ms', 20],
    ['address6', 'both', 'poisson -i 5ms', 20],
  ])('measures by %s, direction %s, %s, %i packets', (family, direction, schedule, count) =>
    stock(async ({ a, b }) => {
      const run = await runDelay(
        a,
        `${b[family]} --direction ${direction} --schedule ${schedule} -c ${count} --timeout 1s`,
      );
      expectClean(run, count, direction === 'both' ? 2 : 1);
      const senders = { to: [a], from: [b], both: [a, b] }[direction];
      expect(run.records.map(({ source }) => source.address)).toEqual(
        senders.map((host) => host[family]),
      );
      for (const { delayNs } of run.records) {
        expect(delayNs.min).toBeGreaterThan(0);
        expect(delayNs.min).toBeLessThan(5e6);
      }
    })(),
  );

  it(
    'pads and marks both directions',
    stock(async ({ a, b }) => {
      const capture = await a.capture('udp');
      expectClean(await runDelay(a, `${b.address} ${BRIEF} --payload 1000 --dscp 46`));
      const { datagrams } = await capture.stop({ atLeast: 40 });
      expect(datagrams.map(({ payload, dscp }) => [payload.length, dscp])).toEqual(
        Array(40).fill([1000, 46]),
      );
    }),
  );

  it(
    'reports a refusal for bandwidth',
    stock(
      async ({ a, b }) => {
        const run = await runDelay(a, `${b.address} -i 5ms --payload 1250`);
        expectFailed(run, { owner: 'peer', message: expect.stringMatching(/limit/) });
      },
      { limits: 'bandwidth=1m, disk=0' },
    ),
  );

  it(
    'counts injected faults exactly',
    stock(
      async ({ a, b }) => {
        const { records } = await runDelay(a, `${b.address} ${BRIEF}`);
        expect(records.map(({ packets }) => packets)).toMatchObject(FAULTY_COUNTS);
      },
      {},
      FAULTS,
    ),
  );

  it(
    'does not take a sender whose clock is just past the timeout for loss',
    stock(
      async ({ a, b }) => {
        const run = await runDelay(a, `${b.address} ${BRIEF} -i 100ms --direction from`);
        expectFailed(run, { code: 'clock-offset' }, 1);
      },
      { env: falseClock({ offsetNs: -1.3e9 }) },
    ),
  );

  it(
    'does not take a step of its own clock for loss',
    stock(async ({ a, b }) => {
      const env = falseClock({ step: { afterMs: 6000, byNs: 30e9 } });
      const { records } = await runDelay(a, `${b.address} ${BRIEF} -i 320ms`, { env });
      const flagged = { status: 'partial', clock: { stepped: true }, packets: { lost: 0 } };
      expect(records).toMatchObject([flagged, flagged]);
    }),
  );

  it.each([60, -60].flatMap((s) => ['to', 'from'].map((direction) => [s, direction])))(
    'names a clock that is %i s off, direction %s',
    (s, direction) =>
      stock(
        async ({ a, b }) => {
          const run = await runDelay(a, `${b.address} ${BRIEF} --direction ${direction}`);
          const offset = new RegExp(`clock is (59|60|1 ?m).* ${s > 0 ? 'ahead' : 'behind'}`);
          expectFailed(run, { code: 'clock-offset', message: expect.stringMatching(offset) }, 1);
        },
        { env: falseClock({ offsetNs: s * 1e9 }) },
      )(),
  );
});

import { describe, expect, it } from 'vitest';
import { reportDelay } from '../../../src/probes/delay/report.js';
import { falseClock, needs, withLab } from '../../lab/index.js';
import { expectClean, runDelay, warningsOf } from './paths.js';

const chrony = { state: 0, status: 0, maxerror: 500, esterror: 20, offset: 0 };

/** Runs both ways against a server that is 60 s off and gains 100 ppm, and checks the clocks. */
async function runAgainstFalseClock(a, b) {
  const startMs = Date.now();
  const startNs = BigInt(startMs) * 1_000_000n;
  await b.serve([], {
    env: falseClock({ offsetNs: 60e9, driftPpm: 100, startNs, kernel: chrony }),
  });
  const run = await runDelay(a, `${b.address} -c 500 -i 10ms --timeout 2s`, {
    env: falseClock({ kernel: chrony }),
  });
  expectClean(run, 500);
  run.records.forEach((record, back) => {
    const { offsetNs, offsetBoundNs, skewPpm } = record.clock;
    const sign = back ? -1 : 1;
    const trueNs = 60e9 + 100 * (Date.parse(record.start) - startMs);
    expect(Math.abs(sign * offsetNs - trueNs)).toBeLessThanOrEqual(offsetBoundNs);
    expect(offsetBoundNs).toBeLessThan(1e6);
    expect(Math.abs(sign * skewPpm - 100)).toBeLessThan(2);
    expect((sign * record.delayNs.min) / 1e9).toBeCloseTo(60, 1);
    expect(warningsOf(record).filter((code) => code === 'clock-offset')).toHaveLength(1);
  });
  expect(run.stderr.match(/but cannot be/g)).toHaveLength(1);
  return run.records;
}

/** Every 200 ms, what takes 100 ms at 2 Mbit/s. */
const crossTraffic = (address) => `
  import { createSocket } from 'node:dgram';
  const socket = createSocket('udp4');
  setInterval(() => {
    for (let packet = 0; packet < 25; packet++) socket.send(Buffer.alloc(1000), 9, '${address}');
  }, 200);
  setTimeout(() => process.exit(), 40_000);`;

describe.runIf(needs('lab')).concurrent('one-way figures with a false clock', () => {
  it('finds offset and skew, and no queue on an idle link', () =>
    withLab(async (lab) => {
      const { a, b } = await lab.pair();
      for (const record of await runAgainstFalseClock(a, b)) {
        expect(record.queueingNs.median).toBeLessThan(50_000);
      }
    }));

  it('finds the direction in which a router queues', () =>
    withLab(async (lab) => {
      const { a, b, routers } = await lab.chain({ routers: 1 });
      const route = await routers[0].must(['ip', '-j', 'route', 'get', a.address]);
      await routers[0].tbf({ rate: '2mbit', burst: '2kb', device: JSON.parse(route)[0].dev });
      await a.filter('udp dport 9 drop');
      b.spawnNode(crossTraffic(a.address));
      const [to, from] = await runAgainstFalseClock(a, b);
      expect(to.queueingNs.median).toBeLessThan(100_000);
      expect(from.queueingNs.p95).toBeGreaterThan(3e7);
      expect(reportDelay(to)).toContain(`${b.address} → ${to.source.name} is congested`);
    }));
});

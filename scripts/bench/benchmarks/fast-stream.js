import { pathgaugeDelay, preload } from '../one-way.js';
import { interleave, worst } from '../rounds.js';
import { targets } from '../table.js';

export const title = 'one stream at 100,000 packets/s for 10 s (worst of the rounds)';

export async function run({ lab, quick, rounds }) {
  const pair = await lab.pair();
  const count = quick ? 50_000 : 1_000_000;
  const results = await interleave(rounds, {
    periodic: () => measure(pair, 'periodic', count),
    poisson: () => measure(pair, 'poisson', count),
  });
  return Object.entries(results).flatMap(([schedule, measured]) => {
    const row = (name, unit, target, figureOf) => ({
      figure: `${schedule}, ${name}`,
      unit,
      ours: worst(measured, figureOf),
      target,
    });
    const [none, small] = [targets.atMost(0), targets.under(200e6)];
    return [
      row('skipped', 'count', none, ({ packets }) => count - packets.sent),
      row('lost', 'count', none, ({ packets }) => packets.lost),
      // Part of the lost packets, and unknown where the receiver does not tell.
      row('dropped by the host', 'count', undefined, ({ packets }) => packets.droppedByHost),
      row('send error, p99', 'ns', undefined, ({ sendErrorNs }) => sendErrorNs?.p99),
      row('peak memory, client', 'bytes', small, ({ clientBytes }) => clientBytes),
      row('peak memory, server', 'bytes', small, ({ serverBytes }) => serverBytes),
    ];
  });
}

async function measure(pair, schedule, count) {
  const server = await pair.b.serve(['--max-peer-bandwidth', '1G', '--max-bandwidth', '1G']);
  const { to, stderr } = await pathgaugeDelay(
    pair,
    { gapMs: 0.01, count, args: ['--schedule', schedule, '--direction', 'to'] },
    { nodeArgs: preload('print-peak-memory'), timeoutMs: 120_000 },
  );
  const serverBytes = server.peakMemoryBytes();
  await server.kill();
  return { ...to, serverBytes, clientBytes: Number(/VmHWM:\s*(\d+) kB/.exec(stderr)?.[1]) * 1024 };
}

import { compile } from '../../../test/lab/index.js';
import { interleave, worst } from '../rounds.js';
import { targets } from '../table.js';

export const title = 'the STAMP reflector at 100,000 packets/s for 10 s (worst of the rounds)';

const GAP_NS = 10_000;
const LIFTED = [
  ...['--max-stamp-rate', '--max-peer-stamp-rate'].flatMap((flag) => [flag, 1e9]),
  ...['--max-bandwidth', '--max-peer-bandwidth'].flatMap((flag) => [flag, '100G']),
];

export async function run({ lab, quick, rounds }) {
  const pair = await lab.pair();
  const count = quick ? 50_000 : 1_000_000;
  const { stamp } = await interleave(rounds, { stamp: () => measure(pair, count) });
  const row = (figure, unit, target, figureOf) => ({
    figure,
    unit,
    ours: worst(stamp, figureOf),
    target,
  });
  const none = targets.atMost(0);
  return [
    // These two show that the rate was really offered.
    row('not sent', 'count', none, ({ sent }) => count - sent),
    row('time taken beyond the schedule', 'ns', targets.under(1e8), ({ seconds }) =>
      Math.max(0, seconds * 1e9 - count * GAP_NS),
    ),
    row('unanswered', 'count', none, ({ sent, replies }) => sent - replies),
    row('peak memory, reflector', 'bytes', undefined, ({ serverBytes }) => serverBytes),
  ];
}

async function measure({ a, b }, count) {
  const load = compile(new URL('../stamp-load.cc', import.meta.url));
  const server = await b.serve(LIFTED);
  const result = JSON.parse(await a.must([load, b.address, count, GAP_NS]));
  const serverBytes = server.peakMemoryBytes();
  await server.kill();
  return { ...result, serverBytes };
}

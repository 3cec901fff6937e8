import { startIrtt, startTwampd } from '../../../test/lab/index.js';
import { interleave, typical } from '../rounds.js';
import { targets } from '../table.js';
import { irttRtt, pathgaugeRtt, twpingRtt } from '../two-way.js';

export const title = 'round trip reported on a veth pair, by STAMP (median of the rounds)';
export const peers = ['twping', 'twampd', 'irtt'];

export async function run({ lab, quick, rounds, has }) {
  // A pair for the peers, since twampd and pathgauge both take port 862.
  const [ours, theirs] = await Promise.all([lab.pair(), lab.pair()]);
  const withTwamp = ['twping', 'twampd'].every(has);
  await ours.b.serve();
  if (withTwamp) await startTwampd(theirs.b);
  if (has('irtt')) await startIrtt(theirs.b);

  const stream = { gapMs: 10, count: quick ? 30 : 500 };
  const results = await interleave(rounds, {
    pathgauge: () => pathgaugeRtt(ours, stream),
    twping: withTwamp && (() => twpingRtt(theirs, stream)),
    irtt: has('irtt') && (() => irttRtt(theirs, stream)),
  });
  return ['twping', 'irtt'].map((name) => ({
    figure: `${stream.gapMs} ms gaps, median`,
    unit: 'ns',
    ours: typical(results.pathgauge, ({ roundTripNs }) => roundTripNs?.median),
    peer: { name, value: typical(results[name], ({ median }) => median) },
    target: targets.fractionOfPeer(20),
  }));
}

import { startIrtt, startOwampd } from '../../../test/lab/index.js';
import { directions, irttDelay, owpingDelay, pathgaugeDelay, streams } from '../one-way.js';
import { interleave, typical } from '../rounds.js';
import { targets } from '../table.js';

export const title = 'delay reported on a veth pair, which has almost none (median of the rounds)';
export const peers = ['owping', 'owampd', 'owstats', 'irtt'];

export async function run({ lab, quick, rounds, has }) {
  // A pair for the peers, since owampd and pathgauge both take port 861.
  const [ours, theirs] = await Promise.all([lab.pair(), lab.pair()]);
  const withOwamp = ['owping', 'owampd', 'owstats'].every(has);
  await ours.b.serve();
  if (withOwamp) await startOwampd(theirs.b);
  if (has('irtt')) await startIrtt(theirs.b);

  const rows = { owping: [], irtt: [] };
  for (const stream of streams(quick)) {
    const results = await interleave(rounds, {
      pathgauge: () => pathgaugeDelay(ours, stream),
      owping: withOwamp && (() => owpingDelay(theirs, stream)),
      irtt: has('irtt') && (() => irttDelay(theirs, stream)),
    });
    for (const direction of directions) {
      for (const field of ['median', 'p99']) {
        const against = (name) => ({
          figure: `${stream.gapMs} ms gaps, ${direction}, ${field}`,
          unit: 'ns',
          ours: typical(results.pathgauge, (round) => round[direction].delayNs?.[field]),
          peer: { name, value: typical(results[name], (round) => round[direction][field]) },
        });
        rows.owping.push({ ...against('owping'), target: targets.fractionOfPeer(20) });
        if (has('irtt')) rows.irtt.push(against('irtt'));
      }
    }
  }
  return [...rows.owping, ...rows.irtt];
}

import { pathgaugeDelay, streams } from '../one-way.js';
import { interleave, typical } from '../rounds.js';
import { targets } from '../table.js';

export const title = 'how late packets are sent, with precise pacing (median of the rounds)';

export async function run({ lab, quick, rounds }) {
  const pair = await lab.pair();
  await pair.b.serve();
  const rows = [];
  for (const stream of streams(quick)) {
    const alone = (direction) => () =>
      pathgaugeDelay(pair, { ...stream, args: ['--direction', direction] });
    const { to, from, both } = await interleave(rounds, {
      to: alone('to'),
      from: alone('from'),
      both: () => pathgaugeDelay(pair, stream),
    });
    const row = (name, results, direction) => ({
      figure: `${stream.gapMs} ms gaps, ${name}, p95`,
      unit: 'ns',
      ours: typical(results, (round) => round[direction].sendErrorNs?.p95),
      target: targets.atMost(3000),
    });
    rows.push(
      row('to', to, 'to'),
      row('from', from, 'from'),
      row('to, both at once', both, 'to'),
      row('from, both at once', both, 'from'),
    );
  }
  return rows;
}

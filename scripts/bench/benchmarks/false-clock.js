import { falseClock } from '../../../test/lab/index.js';
import { interleave, typical, worst } from '../rounds.js';
import { targets } from '../table.js';
import { pathgaugeRtt } from '../two-way.js';

export const title = 'a reflector whose clock is 60 s off and drifts 100 ppm, over 10 s';

const OFFSET_NS = 60e9;
const DRIFT_PPM = 100;

export async function run({ lab, quick, rounds }) {
  const [honest, skewed] = await Promise.all([lab.pair(), lab.pair()]);
  const startMs = Date.now();
  const startNs = BigInt(startMs) * 1_000_000n;
  const env = falseClock({ offsetNs: OFFSET_NS, driftPpm: DRIFT_PPM, startNs });
  await Promise.all([honest.b.serve(), skewed.b.serve([], { env })]);

  const stream = { gapMs: 10, count: quick ? 100 : 1000 };
  const results = await interleave(rounds, {
    honest: () => pathgaugeRtt(honest, stream),
    skewed: () => pathgaugeRtt(skewed, stream),
  });
  const outsideBound = ({ start, clock }) => {
    const sinceMs = Date.parse(start) - startMs + Number(start.slice(23, 26)) / 1000;
    const trueNs = OFFSET_NS + sinceMs * DRIFT_PPM;
    return !(Math.abs(clock.offsetNs - trueNs) <= clock.offsetBoundNs);
  };
  return [
    {
      figure: 'error of the skew, worst round',
      unit: 'ppm',
      ours: worst(results.skewed, ({ clock }) => Math.abs((clock.skewPpm ?? NaN) - DRIFT_PPM)),
      target: targets.atMost(2),
    },
    {
      figure: 'rounds with the true offset outside the bound',
      unit: 'count',
      ours: results.skewed.filter(outsideBound).length,
      target: targets.atMost(0),
    },
    {
      figure: 'that bound, widest',
      unit: 'ns',
      ours: worst(results.skewed, ({ clock }) => clock.offsetBoundNs),
    },
    ...['forward', 'backward'].map((way) => {
      const median = (record) => record[way].queueingNs?.median;
      return {
        figure: `median queueing, ${way}`,
        unit: 'ns',
        ours: typical(results.skewed, median),
        peer: { name: 'true clocks', value: typical(results.honest, median) },
        target: targets.within(50_000),
      };
    }),
  ];
}

import { withLab } from '../../../test/lab/index.js';
import {
  crossTraffic,
  inIpBits,
  SHAPER_BPS,
  shapedPath,
} from '../../../test/probes/capacity/paths.js';
import { interleave, worst } from '../rounds.js';
import { targets } from '../table.js';

export const title = 'capacity behind a 50 Mbit/s tbf (the furthest end of any range)';
export const peers = ['iperf3'];

const CROSS_BPS = 20e6;
const cases = ['router', 'sender'].flatMap((at) =>
  ['4kb', '256kb'].flatMap((burst) => [0, CROSS_BPS].map((crossBps) => ({ at, burst, crossBps }))),
);

export async function run({ quick, rounds }) {
  const rows = [];
  for (const { at, burst, crossBps } of quick ? cases.slice(0, 2) : cases) {
    const { records } = await interleave(rounds, { records: () => measure(at, burst, crossBps) });
    const name = `${at}, burst ${burst}, ${crossBps > 0 ? 'cross traffic' : 'idle'}`;
    const row = (field, value, percent) => {
      const ends = records.flatMap((record) => [record[field]?.lowBps, record[field]?.highBps]);
      const error = (bps) => (Number.isFinite(bps) ? Math.abs(bps - value) : Infinity);
      return {
        figure: `${name}: ${field}`,
        unit: 'bps',
        ours: ends.reduce((one, other) => (error(other) > error(one) ? other : one)),
        peer: { name: 'shaper', value },
        target: targets.withinPercent(percent),
      };
    };
    rows.push(
      row('capacity', inIpBits(SHAPER_BPS), 10),
      row('available', inIpBits(SHAPER_BPS - crossBps), 20),
      {
        figure: `${name}: sent`,
        unit: 'bytes',
        ours: worst(records, ({ trains }) => trains?.bytes),
        peer: { name: '10 s at full rate', value: (10 * SHAPER_BPS) / 8 },
      },
    );
  }
  return rows;
}

// A lab for each measurement, so that no cross traffic outlives it.
function measure(at, burst, crossBps) {
  return withLab(async (lab) => {
    const path = await shapedPath(lab, { at, burst });
    await path.b.serve();
    if (crossBps > 0) await crossTraffic(path, crossBps);
    const { records, stderr } = await path.a.pathgauge(['capacity', path.b.address, '--json']);
    if (records.length !== 1) throw new Error(`capacity gave no record: ${stderr}`);
    return records[0];
  });
}

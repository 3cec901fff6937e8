import { directions, pathgaugeDelay } from '../one-way.js';
import { interleave, summarize } from '../rounds.js';
import { targets } from '../table.js';

export const title = 'figures against what a faulty link really did (worst of the rounds)';

// The link's holdMs stays under the loss timeout, so that a held packet is never counted as lost.
const faults = {
  holdMs: 100,
  forward: { delayMs: 5, lose: { every: 47 }, duplicate: { every: 31 }, reorder: { every: 23 } },
  backward: {
    delayMs: 20,
    lose: [0, 1, 2, 100, 101],
    duplicate: { every: 59 },
    reorder: { every: 37 },
    reorderBy: 3,
  },
};

export async function run({ lab, quick, rounds }) {
  const { results } = await interleave(rounds, { results: () => measure(lab, quick ? 200 : 2000) });
  return directions.flatMap((direction) => {
    const row = (field, unit, target) => {
      const pairs = results.map((round) => round[direction].map((figures) => figures[field]));
      const error = ([ours, link]) => (Number.isFinite(ours) ? Math.abs(ours - link) : Infinity);
      const [ours, value] = pairs.reduce((one, other) => (error(other) > error(one) ? other : one));
      return {
        figure: `${direction}, ${field}`,
        unit,
        ours,
        peer: { name: 'link', value },
        target,
      };
    };
    const counts = ['sent', 'received', 'lost', 'duplicates', 'reordered'];
    return [
      ...counts.map((field) => row(field, 'count', targets.equal)),
      row('median', 'ns', targets.withinPercent(1)),
    ];
  });
}

async function measure(lab, count) {
  const pair = await lab.faultyPair({ precise: true, ...faults });
  const server = await pair.b.serve();
  const { to, from } = await pathgaugeDelay(pair, { gapMs: 2, count });
  const { forward, backward } = await pair.link.report();
  await server.kill();
  const compare = (record, link) => [
    { ...record.packets, median: record.delayNs?.median },
    { ...link, median: summarize(link.delaysNs.filter((delayNs) => delayNs !== null)).median },
  ];
  return { to: compare(to, forward), from: compare(from, backward) };
}

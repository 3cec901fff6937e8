import { availableParallelism } from 'node:os';
import { directions, pathgaugeDelay, preload, streams } from '../one-way.js';
import { interleave, typical } from '../rounds.js';
import { targets } from '../table.js';

export const title = 'median delay on busy hosts against idle ones (median of the rounds)';

export async function run({ lab, quick, rounds }) {
  const pair = await lab.pair();
  const rows = [];
  for (const stream of streams(quick)) {
    const { idle, ...loaded } = await interleave(rounds, {
      idle: () => measure(pair, stream),
      'event loops blocked': () => measure(pair, stream, { nodeArgs: preload('block-event-loop') }),
      'all cores busy': () => withBusyCores(pair.a, () => measure(pair, stream)),
    });
    for (const [load, results] of Object.entries(loaded)) {
      for (const direction of directions) {
        const median = (round) => round[direction].delayNs?.median;
        rows.push({
          figure: `${stream.gapMs} ms gaps, ${direction}, ${load}`,
          unit: 'ns',
          ours: typical(results, median),
          peer: { name: 'idle', value: typical(idle, median) },
          target: targets.within(2000),
        });
      }
    }
  }
  return rows;
}

// A server for each measurement: one with a blocked loop would keep a core from the idle rounds.
async function measure(pair, stream, options) {
  const server = await pair.b.serve([], options);
  const records = await pathgaugeDelay(pair, stream, options);
  await server.kill();
  return records;
}

async function withBusyCores(host, work) {
  const spinners = Array.from({ length: availableParallelism() }, () =>
    host.spawn(['sh', '-c', 'echo spinning; while :; do :; done']),
  );
  await Promise.all(spinners.map((spinner) => spinner.waitFor(/spinning/)));
  const result = await work();
  await Promise.all(spinners.map((spinner) => spinner.kill()));
  return result;
}

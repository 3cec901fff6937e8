import { execFileSync } from 'node:child_process';
import { pathgaugeArgv } from '../../../test/lab/host.js';
import { interleave, typical } from '../rounds.js';

export const title = 'the time to answer --help, against an empty Node program';

const STARTS_PER_ROUND = 10;

// Extra authorities slow down every start of Node alike, which would flatter the ratio.
const env = { ...process.env, NODE_EXTRA_CA_CERTS: '' };

function timeMs([program, ...args]) {
  const start = performance.now();
  execFileSync(program, args, { env });
  return performance.now() - start;
}

export async function run({ rounds }) {
  const { empty, ...commands } = await interleave(rounds * STARTS_PER_ROUND, {
    empty: () => timeMs([process.execPath, '--eval', '']),
    delay: () => timeMs(pathgaugeArgv(['delay', '--help'])),
    serve: () => timeMs(pathgaugeArgv(['serve', '--help'])),
  });
  return Object.entries(commands).map(([name, times]) => ({
    figure: `${name} --help`,
    unit: 'ms',
    ours: typical(times, Number),
    peer: { name: 'node', value: typical(empty, Number) },
    target: { text: () => '≤ 3×', holds: (ours, peer) => ours <= 3 * peer },
  }));
}

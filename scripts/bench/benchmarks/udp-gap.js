import { join } from 'node:path';
import { interleave, summarize, typical } from '../rounds.js';
import { targets } from '../table.js';
import { runUdp } from '../udp.js';

export const title =
  'gap error at 10,000 packets/s, captured at the receiver (median of the rounds)';
export const peers = ['tcpdump'];

const GAP_NS = 100_000;
const PAYLOAD = 200;

export async function run({ lab, quick, rounds }) {
  const pair = await lab.pair();
  const count = quick ? 5000 : 20_000;
  const { errors } = await interleave(rounds, { errors: () => measure(pair, count) });
  return ['median', 'p95', 'p99'].map((name) => ({
    figure: `gap error, ${name}`,
    unit: 'ns',
    ours: typical(errors, (round) => round[name]),
    target: name === 'p95' ? targets.atMost(5000) : undefined,
  }));
}

// The lab's own capture wakes for every packet, which would disturb the sender.
async function measure(pair, count) {
  const { b } = pair;
  const file = join(b.directory, 'gaps.pcap');
  const tcpdump = ['tcpdump', '-Z', 'root', '--time-stamp-precision=nano'];
  const filter = `udp and udp[4:2] = ${PAYLOAD + 8}`;
  const capture = b.spawn([...tcpdump, '-i', b.device, '-s', 64, '-c', count, '-w', file, filter]);
  await capture.waitFor(/listening on/);
  await runUdp(pair, ['--gap', `${GAP_NS / 1000}us`, '--count', count, '--payload', PAYLOAD]);
  await capture.finish();
  // With -ttt, a line starts with the time since the packet before.
  const lines = await b.must([...tcpdump, '-r', file, '-nnq', '-ttt']);
  const gaps = [...lines.matchAll(/^ *00:00:([\d.]+)/gm)].slice(1);
  return summarize(gaps.map(([, seconds]) => Math.abs(seconds * 1e9 - GAP_NS)));
}

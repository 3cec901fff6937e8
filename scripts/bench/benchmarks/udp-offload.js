import { interleave, typical } from '../rounds.js';
import { targets } from '../table.js';
import { bareLoopRate, findOffloadingIperf, iperfRate, pathgaugeRate } from '../udp.js';

export const title = '1472-byte datagrams received, with GSO and GRO (median of the rounds)';

export async function run({ lab, quick, rounds }) {
  const pair = await lab.pair();
  const iperf = findOffloadingIperf();
  if (!iperf) console.log('Peer absent: no iperf3 on PATH knows --gsro');
  const test = { payload: 1472, seconds: quick ? 1 : 2, offload: true };
  const rates = await interleave(rounds, {
    ours: () => pathgaugeRate(pair, test),
    'iperf3 --gsro': iperf && (() => iperfRate(pair, test, iperf)),
    'bare loop': () => bareLoopRate(pair, test),
  });
  const toBps = (packets) => packets * test.payload * 8;
  return Object.entries({ 'iperf3 --gsro': 1.5, 'bare loop': 0.8 }).map(([name, factor]) => ({
    figure: 'payload received',
    unit: 'bps',
    ours: typical(rates.ours, toBps),
    peer: { name, value: typical(rates[name], toBps) },
    target: targets.timesPeer(factor),
  }));
}

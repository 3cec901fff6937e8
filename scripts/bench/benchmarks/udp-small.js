import { interleave, typical } from '../rounds.js';
import { targets } from '../table.js';
import { bareLoopRate, iperfRate, pathgaugeRate, udpmonRate } from '../udp.js';

export const title = '64-byte datagrams received, without offload (median of the rounds)';
export const peers = ['iperf3', 'udpmon_bw_mon', 'udpmon_resp'];

export async function run({ lab, quick, rounds, has }) {
  const pair = await lab.pair();
  const test = { payload: 64, seconds: quick ? 1 : 2, offload: false };
  const rates = await interleave(rounds, {
    ours: () => pathgaugeRate(pair, test),
    iperf3: has('iperf3') && (() => iperfRate(pair, test)),
    udpmon: has('udpmon_bw_mon') && has('udpmon_resp') && (() => udpmonRate(pair, test)),
    'bare loop': () => bareLoopRate(pair, test),
  });
  return Object.entries({ iperf3: 2, udpmon: 2, 'bare loop': 0.8 }).map(([name, factor]) => ({
    figure: 'datagrams received',
    unit: 'perSecond',
    ours: typical(rates.ours, Number),
    peer: { name, value: typical(rates[name], Number) },
    target: targets.timesPeer(factor),
  }));
}

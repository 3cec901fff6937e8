import { interleave, typical } from '../rounds.js';
import { targets } from '../table.js';

export const title = 'udp at 80 Mbit/s into a 50 Mbit/s tbf on a router';

const SHAPER_BPS = 50e6;
/** UDP, IPv4 and the Ethernet header, which is what tbf counts. */
const HEADER_BYTES = 42;

export async function run({ lab, quick, rounds }) {
  const { a, b, routers } = await lab.chain({ routers: 1 });
  const [router] = routers;
  const [{ dev }] = JSON.parse(await router.must(['ip', '-j', 'route', 'get', b.address]));
  await b.serve();
  // The control connection goes round the shaper, so that every drop is a test packet.
  for (const line of [
    `qdisc add dev ${dev} root handle 1: htb`,
    `class add dev ${dev} parent 1: classid 1:1 htb rate 10gbit quantum 60000`,
    `qdisc add dev ${dev} parent 1:1 tbf rate ${SHAPER_BPS} burst 64kb limit 128kb`,
    `filter add dev ${dev} parent 1: protocol ip u32 match ip protocol 17 0xff flowid 1:1`,
  ]) {
    await router.must(['tc', ...line.split(' ')]);
  }
  const drops = async () => {
    const shown = await router.must(['tc', '-s', '-j', 'qdisc', 'show', 'dev', dev]);
    return JSON.parse(shown).find(({ kind }) => kind === 'tbf').drops;
  };

  async function measure() {
    const before = await drops();
    const args = ['udp', b.address, '--rate', '80M', '--duration', quick ? '1s' : '5s', '--json'];
    const { records, stderr } = await a.pathgauge(args);
    if (records[0]?.status !== 'ok') throw new Error(`udp failed: ${stderr}`);
    const { throughput, packets, parameters } = records[0];
    return {
      bps: throughput.receiveBps * (1 + HEADER_BYTES / parameters.payload),
      lost: packets.lost,
      drops: (await drops()) - before,
    };
  }

  const { results } = await interleave(rounds, { results: measure });
  const error = ({ lost, drops }) => Math.abs(lost - drops);
  const worst = results.reduce((one, other) => (error(other) > error(one) ? other : one));
  return [
    {
      figure: 'received rate with headers, median',
      unit: 'bps',
      ours: typical(results, ({ bps }) => bps),
      peer: { name: 'tbf', value: SHAPER_BPS },
      target: targets.withinPercent(1),
    },
    {
      figure: 'lost packets, worst round',
      unit: 'count',
      ours: worst.lost,
      peer: { name: 'tbf', value: worst.drops },
      target: targets.equal,
    },
  ];
}

import { targets } from '../table.js';

export const title = 'trace through three routers, one link at MTU 1400';

export async function run({ lab }) {
  const { a, b, routers } = await lab.chain({ routers: 3, mtus: [1500, 1500, 1400, 1500] });
  const rows = [];
  for (const [family, key] of Object.entries({ IPv4: 'address', IPv6: 'address6' })) {
    const route = [...routers, b].map((host) => host[key]);
    const [{ hops = [], mtu }] = (await a.pathgauge(['trace', b[key], '--json'])).records;
    const row = (figure, ours, value) => ({
      figure: `${family}, ${figure}`,
      unit: 'count',
      ours,
      peer: { name: 'as built', value },
      target: targets.equal,
    });
    rows.push(
      row('hops listed', hops.length, route.length),
      row(
        'hops right',
        hops.filter(({ ttl, address }) => address === route[ttl - 1]).length,
        route.length,
      ),
      row('path MTU', mtu?.bytes, 1400),
      row('hop before the narrow link', mtu?.steps[0]?.afterTtl, 2),
    );
  }
  return rows;
}

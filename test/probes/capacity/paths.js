export const SHAPER_BPS = 50e6;
const ETHERNET_HEADER = 14;
const CROSS_PAYLOAD = 1458;

/** tbf counts the Ethernet header. This is a rate of frames in IP bits, for the default packets. */
export const inIpBits = (frameBps, ipBytes = 1400) =>
  (frameBps * ipBytes) / (ipBytes + ETHERNET_HEADER);

/** Two hosts and a router, with a shaper on the way from `a` to `b`: at the router or the sender. */
export async function shapedPath(lab, { at, rateBps = SHAPER_BPS, ...shape }) {
  const { a, b, routers } = await lab.chain();
  const [host, device] = at === 'router' ? [routers[0], 'eth1'] : [a, 'eth0'];
  const shaper = await host.tbf({ rate: `${rateBps}bit`, device, ...shape });
  return { a, b, shaper };
}

/** Even UDP from `a` to `b` at a rate of frames, by iperf3, which needs no lease. */
export async function crossTraffic({ a, b }, frameBps) {
  const payloadBps = Math.round(
    (frameBps * CROSS_PAYLOAD) / (CROSS_PAYLOAD + 28 + ETHERNET_HEADER),
  );
  await b.spawn(['iperf3', '-s', '-1', '--forceflush']).waitFor(/listening/);
  const line = `iperf3 -c ${b.address} -u -b ${payloadBps} -l ${CROSS_PAYLOAD} -t 40 --forceflush`;
  await a.spawn(line.split(' ')).waitFor(/connected/);
}
